//! What the holder of the secret can see of a result, and the noise budget at its worst.

use super::*;
use crate::key::read_pack;
use crate::{Key, MODULUS_BITS, PACK_BYTES, SUM_BITS};

/// A fresh key, and its query's nonce and ciphertexts.
fn asked(bits: &[bool]) -> (Key, Nonce, EncryptedBits) {
    let key = Key::generate();
    let (nonce, bytes) = key.encrypt_bits(bits);
    let query = EncryptedBits::check(&nonce, &bytes, bits.len()).unwrap();
    (key, nonce, query)
}

fn modulus(ring: &fhe_math::rq::Context) -> u128 {
    ring.moduli().iter().copied().map(u128::from).product()
}

/// A polynomial's coefficients modulo the first prime.
fn first_residues(polynomial: &Poly) -> Vec<u64> {
    Vec::<u64>::from(&ring::to_coefficients(polynomial.clone()))[..DEGREE].to_vec()
}

/// Each coefficient of c₀ + c₁·s, as a fraction of the modulus, times the plaintext modulus. Its
/// whole part is the plaintext, and the rest is noise.
fn phases(pack: &[u8], secret: &Poly) -> Vec<f64> {
    let ciphertext = read_pack(pack).unwrap();
    let secret = ring::to_ntt(ring::polynomial(ring::switched(), first_residues(secret)));
    let phase = first_residues(&(&ciphertext[0] + &(&ciphertext[1] * &secret)));
    let scale = f64::from(1 << SUM_BITS) / modulus(ring::switched()) as f64;
    phase
        .iter()
        .map(|&residue| residue as f64 * scale)
        .collect()
}

/// The largest gap between these fractions' distribution and the uniform one, times √count.
/// For uniform ones it is above 3 once in 30 million times.
fn distance_from_uniform(mut fractions: Vec<f64>) -> f64 {
    fractions.sort_by(f64::total_cmp);
    let count = fractions.len() as f64;
    let gap = |(rank, fraction): (usize, &f64)| (fraction - (rank as f64 + 0.5) / count).abs();
    let gaps = fractions.iter().enumerate().map(gap);
    gaps.fold(0.0, f64::max) * count.sqrt()
}

/// Checks that the polynomials are small, with the variance of so many errors, and unrelated.
#[track_caller]
fn assert_errors(polynomials: &[Poly], errors_in_each: f64) {
    let prime = &ring::full().moduli_operators()[0];
    let centred = |&residue: &u64| match residue < **prime / 2 {
        true => residue as f64,
        false => -(prime.neg(residue) as f64),
    };
    let coefficients = |of: &Poly| Vec::from_iter(first_residues(of).iter().map(centred));
    let polynomials = Vec::from_iter(polynomials.iter().map(coefficients));
    for (i, x) in polynomials.iter().enumerate() {
        for (j, y) in polynomials.iter().enumerate() {
            let sum: f64 = x.iter().zip(y).map(|(x, y)| x * y).sum();
            let covariance = sum / DEGREE as f64 / errors_in_each;
            // Over six standard deviations.
            let expected = if i == j { 10.0 } else { 0.0 };
            assert!(
                (covariance - expected).abs() < 1.5,
                "{i}, {j}: {covariance}"
            );
        }
    }
}

#[test]
fn the_secret_and_each_error_of_a_query_are_fresh_and_of_variance_10() {
    let (key, nonce, query) = asked(&[false; 2 * BLOCK]);
    let secret = key.secret(&nonce);
    let ciphertexts = [&query.public_key, &query.blocks[0], &query.blocks[1]];

    let [e0, e1, e2] = ciphertexts.map(|[c0, c1]| c0 + &(c1 * &*secret));
    assert_errors(&[e0, e1, e2, Poly::clone(&secret)], 1.0);

    // With one uniform half for two ciphertexts, their difference would be that of the messages.
    let [a0, a1, a2] = ciphertexts.map(|[_, c1]| c1);
    assert!(a0 != a1 && a0 != a2 && a1 != a2);
    assert!(*a0 != ring::uniform(&rand::random(), 0));
}

/// Without the errors, the querier could divide by its public key and take the rest away.
#[test]
fn rerandomising_adds_a_fresh_multiple_of_the_public_key_and_a_fresh_error_to_each_half() {
    let constant = |value| ring::to_ntt(ring::polynomial(ring::full(), vec![value]));
    let added = |public_key: [u64; 2]| {
        let query = EncryptedBits {
            public_key: public_key.map(constant),
            blocks: Vec::new(),
            len: 0,
        };
        [(); 2].map(|()| query.rerandomised([0, 0].map(constant)))
    };
    assert_errors(added([0, 0]).as_flattened(), 1.0);
    // Each half is then u plus its error, and their difference is that of the errors.
    let [[a0, a1], [b0, b1]] = added([1, 1]);
    assert_errors(&[&a0 - &a1, &b0 - &b1], 2.0);
    assert_errors(&[a0, b1], 2.0);
}

#[test]
fn the_modulus_is_within_the_standards_table() {
    assert_eq!(DEGREE, 4096);
    assert_eq!(modulus(ring::full()).ilog2() + 1, MODULUS_BITS);
}

#[test]
fn a_full_query_against_full_rows_at_the_largest_size_keeps_40_bits_under_the_flood() {
    let (key, nonce, query) = asked(&vec![true; MOST_BITS]);
    let full = vec![u64::MAX; MOST_BITS / 64];
    let [c0, c1] = query.rerandomised(query.sums(&[&full[..]; 8]));

    // The noise at each sum, before the flood: its residue modulo the larger prime is the noise itself.
    let phase = ring::to_coefficients(&c0 + &(&c1 * &*key.secret(&nonce)));
    let prime = &ring::full().moduli_operators()[1];
    let signal = (modulus(ring::full()) >> SUM_BITS) * MOST_BITS as u128;
    for place in (0..8).map(ring::place_of_sum) {
        let noise = prime.sub(phase.coefficients()[[1, place]], prime.reduce_u128(signal));
        let bits = noise.min(prime.neg(noise)).max(1).ilog2() + 1;
        assert!(bits <= 28, "{bits} bits of noise");
        assert!(bits + 40 <= FLOOD_BITS, "{bits} bits of noise");
    }
    for _ in 0..50 {
        let pack = seal([c0.clone(), c1.clone()], 8);
        assert_eq!(key.decrypt(&nonce, &pack).unwrap(), [MOST_BITS as u32; 8]);
    }
}

#[test]
fn a_decrypted_result_holds_nothing_of_the_rows_but_their_sums() {
    let (key, nonce, query) = asked(&Vec::from_iter((0..1024).map(|i| i < 5)));
    let secret = key.secret(&nonce);

    // Rows as unlike as can be, with one sum. The querier's whole view has one distribution for both.
    let mut sparse = [0; 16];
    sparse[0] = 0b11111;
    for row in [sparse, [u64::MAX; 16]] {
        let packs = query.packed_sums(&[&row[..]; 800], &|_| true).unwrap();
        assert_eq!(key.decrypt(&nonce, &packs).unwrap(), [5; 800]);
        let (mut noise, mut others) = (Vec::new(), Vec::new());
        let placed = |pack| phases(pack, &secret).into_iter().enumerate();
        for (place, phase) in packs.chunks(PACK_BYTES).flat_map(placed) {
            match place % BLOCK == BLOCK - 1 {
                // The flood spans a quarter of the gap between plaintexts.
                true => noise.push(4.0 * (phase - 5.0) + 0.5),
                false => others.push(phase / f64::from(1 << SUM_BITS)),
            }
        }
        assert!(distance_from_uniform(noise) < 3.0 && distance_from_uniform(others) < 3.0);
    }
}

#[test]
fn a_query_of_zeros_cannot_cancel_the_rerandomising() {
    let query = EncryptedBits::check(&[0; 32], &vec![0; ring::query_bytes(64)], 64).unwrap();
    let prime = &ring::switched().moduli_operators()[0];
    // With an empty row, c₁ is nothing but what re-randomising adds.
    let pack = || ring::unpack(prime, &query.packed_sums(&[&[0]], &|_| true).unwrap()).unwrap();
    let (first, second) = (pack(), pack());
    let differences = (0..DEGREE).map(|k| prime.sub(first[k], second[k]) as f64 / **prime as f64);
    assert!(distance_from_uniform(differences.collect()) < 3.0);
}

#[test]
fn of_c0_only_the_coefficients_that_hold_sums_are_sent() {
    let (.., query) = asked(&[true; 64]);
    let pack = query.packed_sums(&[&[0b111][..]; 3], &|_| true).unwrap();
    let residues = ring::unpack(&ring::switched().moduli_operators()[0], &pack).unwrap();
    // All of c₁, the three sums' coefficients, and then nothing.
    assert_eq!(residues[DEGREE + 3..], [0; 5]);
}

#[test]
fn each_query_has_a_secret_of_its_own() {
    let (key, first, query) = asked(&[true; 64]);
    let (second, _) = key.encrypt_bits(&[true; 64]);
    let pack = query.packed_sums(&[&[0b111][..]; 8], &|_| true).unwrap();
    assert_eq!(key.decrypt(&first, &pack).unwrap(), [3; 8]);
    assert!(*key.secret(&first) != *key.secret(&second));
    assert_ne!(key.decrypt(&second, &pack).unwrap(), [3; 8]);
}

#[test]
fn bytes_that_are_no_ciphertexts_are_refused() {
    let bytes = vec![0xff; ring::query_bytes(64)];
    let refusal = |bits| EncryptedBits::check(&[0; 32], &bytes, bits).err();
    assert_eq!(refusal(64), Some(Error::Range));
    assert_eq!(refusal(513), Some(Error::Length));
    let sums = Key::generate().decrypt(&[0; 32], &bytes[..PACK_BYTES]);
    assert_eq!(sums, Err(Error::Range));
}
