//! Encrypted sums are held against plain ones, and the guards against cheats.

#![cfg(test)]

use std::collections::HashSet;
use std::sync::LazyLock;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use num_bigint::BigUint;
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};
use sigdb_paillier::*;

static KEYS: LazyLock<[PrivateKey; 3]> = LazyLock::new(|| {
    [KeySize::Bits2048, KeySize::Bits3072, KeySize::Bits4096].map(PrivateKey::generate)
});

fn key_json() -> Value {
    serde_json::from_str(&KEYS[0].to_json()).unwrap()
}

fn number(json: &Value) -> BigUint {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(json.as_str().unwrap());
    BigUint::from_bytes_be(&bytes.unwrap())
}

fn text(number: &BigUint) -> Value {
    BASE64_URL_SAFE_NO_PAD.encode(number.to_bytes_be()).into()
}

fn ciphertexts(numbers: &[BigUint]) -> Ciphertexts {
    let padded = |c: &BigUint| [vec![0; 512 - c.to_bytes_be().len()], c.to_bytes_be()].concat();
    Ciphertexts::from_bytes(KeySize::Bits2048, numbers.iter().flat_map(padded).collect()).unwrap()
}

/// The check of an honest key and proof, with these numbers for ciphertexts.
fn check(numbers: &[BigUint]) -> Result<EncryptedBits, Error> {
    let (key, kernel) = (&KEYS[0], Kernel::fastest());
    let proof = key.prove(kernel).unwrap();
    EncryptedBits::check(key.public(), &proof, &ciphertexts(numbers), kernel)
}

fn words(row: &[bool]) -> Vec<u64> {
    let word = |bits: &[bool]| bits.iter().rev().fold(0, |w, &bit| w << 1 | u64::from(bit));
    row.chunks(64).map(word).collect()
}

fn encrypt(key: &PrivateKey, kernel: Kernel, bits: &[bool]) -> EncryptedBits {
    let query = key.encrypt_bits(bits, kernel, &()).unwrap();
    EncryptedBits::check(key.public(), &key.prove(kernel).unwrap(), &query, kernel).unwrap()
}

/// `query` is the encryption of as many bits as a row has.
fn encrypted_sums(
    key: &PrivateKey,
    kernel: Kernel,
    query: &EncryptedBits,
    rows: &[Vec<bool>],
    packed: bool,
) -> Vec<u32> {
    let packing = |largest: usize| Packing::for_largest(key.public().size(), largest as u32);
    let as_words = Vec::from_iter(rows.iter().map(|row| words(row)));
    let as_words = Vec::from_iter(as_words.iter().map(Vec::as_slice));
    if !packed {
        let plaintexts = key.decrypt(&query.separate_sums(&as_words, &()).unwrap(), kernel);
        let sum = |(plaintext, row): (_, &Vec<bool>)| {
            let ones = row.iter().filter(|&&bit| bit).count();
            packing(ones).unpack(plaintext).next().unwrap()
        };
        return plaintexts.iter().zip(rows).map(sum).collect();
    }
    let packing = packing(rows.first().map_or(1, Vec::len));
    let plaintexts = key.decrypt(&query.packed_sums(&as_words, packing, &()).unwrap(), kernel);
    assert_eq!(plaintexts.len(), rows.len().div_ceil(packing.capacity()));
    let sums = plaintexts
        .iter()
        .flat_map(|plaintext| packing.unpack(plaintext));
    sums.take(rows.len()).collect()
}

fn plain_sums(bits: &[bool], rows: &[Vec<bool>]) -> Vec<u32> {
    let sum = |row: &Vec<bool>| row.iter().zip(bits).filter(|(a, b)| **a && **b).count() as u32;
    rows.iter().map(sum).collect()
}

/// Bits, and rows of any density with an empty, a full and a repeated one among them.
fn bits_and_rows() -> impl Strategy<Value = (Vec<bool>, Vec<Vec<bool>>)> {
    (1..300usize, 0.0..=1.0, 0.0..=1.0).prop_flat_map(|(len, set, density)| {
        let rows =
            vec(vec(prop::bool::weighted(density), len), 1..600).prop_map(move |mut rows| {
                rows.extend([vec![false; len], vec![true; len], rows[0].clone()]);
                rows
            });
        (vec(prop::bool::weighted(set), len), rows.prop_shuffle())
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4, max_shrink_iters: 16, ..Default::default() })]

    #[test]
    fn decrypted_sums_equal_plain_ones_on_every_kernel_and_key_size((bits, rows) in bits_and_rows()) {
        for key in KEYS.iter() {
            for kernel in Kernel::available() {
                let query = encrypt(key, kernel, &bits);
                prop_assert_eq!(encrypted_sums(key, kernel, &query, &rows, true), plain_sums(&bits, &rows));
                let few = &rows[..rows.len().min(9)];
                prop_assert_eq!(encrypted_sums(key, kernel, &query, few, false), plain_sums(&bits, few));
            }
        }
    }
}

#[test]
fn a_large_job_whose_blinds_come_from_bases_gives_the_plain_sums() {
    let row = |density| Vec::from_iter((0..70).map(|_| rand::random_bool(density)));
    let bits = row(0.5);
    let rows = Vec::from_iter((0..650).map(|i| row(f64::from(i) / 649.0)));
    let at_2048_bits = std::iter::repeat(&KEYS[0]).zip(Kernel::available());
    for (key, kernel) in at_2048_bits.chain([(&KEYS[1], Kernel::fastest())]) {
        let sums = encrypted_sums(key, kernel, &encrypt(key, kernel, &bits), &rows, false);
        assert_eq!(sums, plain_sums(&bits, &rows), "{kernel}");
    }
}

#[test]
fn the_largest_sums_survive_at_the_edges_of_a_plaintext() {
    for key in KEYS.iter() {
        let capacity = Packing::for_largest(key.public().size(), 255).capacity();
        let query = encrypt(key, Kernel::fastest(), &[true; 255]);
        for count in [0, 1, capacity - 1, capacity, capacity + 1] {
            let rows = vec![vec![true; 255]; count];
            let sums = encrypted_sums(key, Kernel::fastest(), &query, &rows, true);
            assert_eq!(sums, vec![255; count]);
        }
    }
}

#[test]
fn no_two_ciphertexts_of_the_same_bit_are_alike() {
    let encrypt = |()| KEYS[0].encrypt_bits(&[false; 600], Kernel::fastest(), &());
    let queries = [(); 2]
        .map(encrypt)
        .map(|query| query.unwrap().into_bytes());
    let distinct: HashSet<_> = queries.iter().flat_map(|q| q.chunks(512)).collect();
    assert_eq!(distinct.len(), 1200);
}

#[test]
fn a_sum_of_unrandomised_ciphertexts_comes_back_randomised() {
    let n = number(&key_json()["pub"]["n"]);
    let query = check(&[BigUint::from(1u8)]).unwrap();
    let packing = Packing::for_largest(KeySize::Bits2048, 1);
    let packed = query.packed_sums(&[&[1][..]; 4080], packing, &());
    // Blinds are made 2,048 at a time.
    let [few, many] = [3, 2_050].map(|count| query.separate_sums(&vec![&[1][..]; count], &()));
    let sealed = [packed, few, many]
        .map(|sums| sums.unwrap().into_bytes())
        .concat();
    // Modulo n a ciphertext is its rⁿ alone.
    let blinds = sealed.chunks(512).map(|c| BigUint::from_bytes_be(c) % &n);
    let distinct: HashSet<_> = blinds.chain([BigUint::from(1u8)]).collect();
    assert_eq!(distinct.len(), 2 + 3 + 2_050 + 1);
}

#[test]
fn a_ciphertext_out_of_range_or_with_a_factor_of_n_is_refused() {
    let json = key_json();
    let (p, n) = (number(&json["p"]), number(&json["pub"]["n"]));
    let with = |index: usize, bad: BigUint| {
        let mut numbers = vec![&n + 1u8; 700];
        numbers[index] = bad;
        check(&numbers).err()
    };
    assert_eq!(with(3, &n * &n - 1u8), None);
    assert_eq!(with(3, &n * &n), Some(Error::CiphertextRange(3)));
    let (key, kernel) = (&KEYS[0], Kernel::fastest());
    let mut in_pieces = Checker::new(key.public(), &key.prove(kernel).unwrap(), kernel).unwrap();
    assert_eq!(in_pieces.update(vec![1; 2 * 512]), Ok(()));
    assert_eq!(
        in_pieces.update(vec![255; 512]),
        Err(Error::CiphertextRange(2))
    );
    for index in [0, 255, 256, 699] {
        for bad in [BigUint::ZERO, p.clone(), &n * 5u8] {
            assert_eq!(with(index, bad), Some(Error::CiphertextNotUnit));
        }
    }
}

#[test]
fn a_bad_modulus_is_refused() {
    let json = key_json();
    let (p, n) = (number(&json["p"]), number(&json["pub"]["n"]));
    let refusal = |n: BigUint| {
        let key = PublicKey::from_bytes(&n.to_bytes_be())?;
        let proof = KEYS[0].prove(Kernel::fastest()).unwrap();
        EncryptedBits::check(&key, &proof, &ciphertexts(&[]), Kernel::fastest()).map(drop)
    };
    assert_eq!(refusal(n.clone()), Ok(()));
    assert_eq!(refusal(p.clone()), Err(Error::KeySize(1024)));
    assert_eq!(refusal(&n >> 1), Err(Error::KeySize(2047)));
    assert_eq!(refusal(&n + 1u8), Err(Error::SmallFactor(2)));
    // The largest prime below 2¹⁶, to a power of 2048 bits.
    let power = BigUint::from(65521u32).pow(128);
    assert_eq!(refusal(power), Err(Error::SmallFactor(65521)));
    assert_eq!(refusal(&p * &p), Err(Error::Proof));
}

#[test]
fn a_proof_with_any_wrong_root_is_refused() {
    let (key, kernel) = (&KEYS[0], Kernel::fastest());
    let n = number(&key_json()["pub"]["n"]);
    for index in 0..8 {
        let honest = serde_json::to_value(key.prove(kernel).unwrap()).unwrap();
        let root = number(&honest[index]);
        for wrong in [&root + 1u8, &root + &n, BigUint::ZERO] {
            let mut proof = honest.clone();
            proof[index] = text(&wrong);
            let proof = serde_json::from_value(proof).unwrap();
            let checked = EncryptedBits::check(key.public(), &proof, &ciphertexts(&[]), kernel);
            assert_eq!(checked.err(), Some(Error::Proof));
        }
    }
}

#[test]
fn a_row_that_does_not_fit_is_refused() {
    let query = check(&vec![BigUint::from(1u8); 3]).unwrap();
    let packing = Packing::for_largest(KeySize::Bits2048, 1);
    for row in [&[0b1000][..], &[0b011], &[1, 0], &[]] {
        let sums = query.packed_sums(&[&[1], row], packing, &());
        assert_eq!(sums, Err(Error::Row(1)));
    }
}

#[test]
fn a_key_survives_its_file_with_the_primes_in_either_order() {
    let mut json = key_json();
    (json["p"], json["q"]) = (json["q"].clone(), json["p"].clone());
    let key = PrivateKey::from_json(&json.to_string()).unwrap();
    assert_eq!(*key.to_json(), *KEYS[0].to_json());
    assert_eq!(key.derive_secret(b"a"), KEYS[0].derive_secret(b"a"));
    assert_ne!(key.derive_secret(b"a"), key.derive_secret(b"b"));
}

#[test]
fn a_damaged_key_is_refused_without_being_quoted() {
    let good = key_json();
    let (p, q) = (number(&good["p"]), number(&good["q"]));
    let with_primes = |p: &BigUint, q: &BigUint| {
        let mut json = good.clone();
        (json["p"], json["q"], json["pub"]["n"]) = (text(p), text(q), text(&(p * q)));
        json
    };
    let mut altered = good.clone();
    altered["p"] = text(&(&p + 2u8));
    let mut other_type = good.clone();
    other_type["kty"] = "RSA".into();
    // An odd multiple of 3.
    let composite = &p / 6u8 * 6u8 + 3u8;
    for (json, reason) in [
        (altered, "p times q is not n"),
        (other_type, "its type is not"),
        (good["pub"].clone(), "only the public key"),
        (json!({"kty": "DAJ", "pub": good["p"]}), "JSON format"),
        (with_primes(&p, &p), "two different primes"),
        (with_primes(&composite, &q), "two different primes"),
        (with_primes(&(&p * &q), &1u8.into()), "half of n's bits"),
    ] {
        let message = PrivateKey::from_json(&json.to_string())
            .unwrap_err()
            .to_string();
        assert!(message.contains(reason), "{message}");
        assert!(message.len() < 100, "{message}");
    }
    assert_eq!(format!("{:?}", KEYS[0]).len(), "PrivateKey()".len() + 16);
}
