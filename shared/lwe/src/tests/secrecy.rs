//! The precautions that no sum would show to be missing.

use std::collections::HashSet;

use super::*;
use crate::outer::{OuterRing, PolyModPrime, Prime};
use crate::sizes::{GROUP, PACKING_KEYS};

/// The polynomial with this transform, which is its product with 1.
fn coefficients(prime: &Prime, transform: PolyModPrime) -> PolyModPrime {
    prime.product(transform, &prime.transform(|k| (k == 0).into()))
}

#[test]
fn every_block_and_the_public_key_has_a_uniform_half_and_an_error_of_its_own() {
    let asked = Asked::new(70 * DEGREE, &[0; 70 * DEGREE / 64]);
    let (s, mut errors) = (asked.key.inner_secret(&asked.nonce), Vec::new());
    let written = asked.bytes[asked.sizes.packing_key_bytes()..].chunks(inner::BYTES);
    for (bytes, block) in written.zip([None].into_iter().chain((0..).map(Some))) {
        let (mut b, product) = ([0; DEGREE], schoolbook(&inner::expand(block), &s));
        bits::read(bytes, MODULUS_BITS, &mut b);
        errors.push(Vec::from_iter(
            (0..DEGREE).map(|k| difference(b[k], product[k])),
        ));
    }
    assert_eq!(errors.len(), 71);
    assert_unrelated(&errors);
}

#[test]
fn every_packing_key_has_a_uniform_half_and_an_error_of_its_own() {
    let asked = Asked::new(10, &[0]);
    let z = asked.key.outer_secret(&asked.nonce, asked.sizes);
    let primes = asked.sizes.outer().primes();
    let (prime, p) = (&primes[0], i64::from(primes[0].value));
    let errors = (0..PACKING_KEYS).map(|j| {
        let written = &asked.bytes[j * primes.len() * outer::BYTES..];
        let c0 = prime.read(written).unwrap();
        let product = prime.product(prime.uniform(&asked.nonce, j), &z[0]);
        let error =
            |k: usize| (i64::from(c0[k]) - i64::from(product[k]) + p / 2).rem_euclid(p) - p / 2;
        Vec::from_iter((GROUP..outer::DEGREE).map(|k| error(k) as f64))
    });
    // An error's halves are no more alike than two errors are.
    let halves =
        errors.flat_map(|error| [0, DEGREE].map(|first| error[first..][..DEGREE - GROUP].to_vec()));
    assert_unrelated(&Vec::from_iter(halves));
}

/// Each is an error, and none is correlated with another, or with itself one place on, by over seven deviations.
#[track_caller]
fn assert_unrelated(errors: &[Vec<f64>]) {
    for (index, error) in errors.iter().enumerate() {
        assert_errors(error);
        for other in errors[..index]
            .iter()
            .map(Vec::as_slice)
            .chain([&error[1..]])
        {
            let product: f64 = error.iter().zip(other).map(|(x, y)| x * y).sum();
            assert!(
                product.abs() < 7.0 * 10.5 * (other.len() as f64).sqrt(),
                "{index}"
            );
        }
    }
}

/// An error that followed from the nonce or the key could be worked out, or taken off by whoever saw it twice.
#[test]
fn the_same_key_and_nonce_never_give_the_same_errors() {
    let key = Key::generate();
    let [one, other] = [(); 2].map(|()| key.encrypt_under(&[7; 32], &[true]).unwrap());
    let alike = one
        .chunks(256)
        .zip(other.chunks(256))
        .filter(|(x, y)| x == y);
    assert_eq!(alike.count(), 0);
}

#[test]
fn both_secrets_follow_from_every_byte_of_the_key_and_of_the_nonce() {
    let sizes = Sizes::new(1).unwrap();
    let mut seen = HashSet::new();
    for changed in 0..=64 {
        let bytes: [u8; 64] = std::array::from_fn(|place| u8::from(place == changed));
        let [key, nonce] = bytemuck::cast::<_, [[u8; 32]; 2]>(bytes);
        let key = Key::from_bytes(&key);
        assert!(seen.insert(key.inner_secret(&nonce).map(|x| x as u32).to_vec()));
        assert!(seen.insert(key.outer_secret(&nonce, sizes)[0].to_vec()));
    }
    assert_ne!(Key::generate().as_bytes(), Key::generate().as_bytes());
}

#[test]
fn each_query_has_fresh_ternary_secrets_that_owe_nothing_to_each_other() {
    let (key, sizes) = (Key::generate(), Sizes::new(1).unwrap());
    let prime = &sizes.outer().primes()[0];
    let mut secrets = Vec::new();
    for _ in 0..2 {
        let (nonce, _) = key.encrypt_bits(&[true]).unwrap();
        let s = key.inner_secret(&nonce).map(|x| prime.lift(x.into()));
        let z = coefficients(prime, key.outer_secret(&nonce, sizes)[0]);
        secrets.push(s.to_vec());
        secrets.extend(z.chunks(DEGREE).map(<[u32]>::to_vec));
    }
    let about_a_third = |count: usize| assert!((540..830).contains(&count), "{count}");
    for (index, secret) in secrets.iter().enumerate() {
        for value in [-1, 0, 1].map(|x| prime.lift(x)) {
            about_a_third(secret.iter().filter(|&&x| x == value).count());
        }
        for other in &secrets[..index] {
            about_a_third(secret.iter().zip(other).filter(|(x, y)| x == y).count());
        }
    }
}

/// Two that were equal, or shifted copies, would give away the difference of what they encrypt.
#[test]
fn no_two_uniform_polynomials_have_anything_in_common() {
    let blocks = [None].into_iter().chain((0..512).map(Some));
    let inner = Vec::from_iter(blocks.flat_map(|block| inner::expand(block)[..8].to_vec()));
    assert_eq!(HashSet::<_>::from_iter(&inner).len(), 513 * 8);

    let mut starts = HashSet::new();
    for prime in OuterRing::with_primes(3).primes() {
        for (nonce, j) in (0..128).flat_map(|j| [([0; 32], j), ([1; 32], j)]) {
            let c1 = coefficients(prime, prime.uniform(&nonce, j));
            assert!(starts.insert(c1[..4].to_vec()));
        }
    }
}

#[test]
fn a_stream_never_repeats_itself() {
    let (mut stream, mut other) = (Stream::fresh(), Stream::fresh());
    let blocks = [stream.bytes::<64>(), stream.bytes(), other.bytes()].concat();
    assert_eq!(HashSet::<_>::from_iter(blocks.chunks(16)).len(), 12);
}

/// A sampler that rejected some values would take more bytes, and more time, for some secrets. These
/// rounds draw each 16-bit value about 30 times.
#[test]
fn sampling_takes_the_same_bytes_whatever_they_are() {
    for _ in 0..1_000 {
        let [mut sampled, mut skipped] = [rand::random(); 2].map(|key| Stream::new(&key));
        sampled.ternary(&mut [0; DEGREE]);
        sampled.errors(&mut [0; DEGREE]);
        skipped.bytes::<{ 8 * DEGREE }>();
        assert_eq!(sampled.word(), skipped.word());
    }
}

/// Rounding hides e′ from all but one row in 25,000, so this looks before it.
#[test]
fn a_hint_gets_a_key_multiple_and_an_error_exactly_before_it_is_rounded() {
    let query = Asked::new(10, &[0]).query;
    let mut sealer = Sealer::new(query.sizes, &query.b_key_bar, query.instructions);
    let (mut twin, hint) = (Stream::new(&[7; 32]), inner::expand(Some(0)));
    sealer.stream = Stream::new(&[7; 32]);
    let mut errors = Vec::new();
    for _ in 0..2 {
        let (mut mask, mut u) = (hint, [0; DEGREE]);
        sealer.disguise(&mut mask, 0);
        twin.ternary(&mut u);
        twin.bytes::<{ 6 * DEGREE + 16 }>();
        let product = schoolbook(&inner::expand(None), &u);
        let error = |k: usize| difference(mask[k], hint[k].wrapping_add(product[k]));
        errors.push(Vec::from_iter((0..DEGREE).map(error)));
    }
    errors.iter().for_each(|error| assert_errors(error));
    assert_ne!(errors[0], errors[1]);
}

#[test]
fn equal_rows_share_no_randomness_within_a_call_between_threads_or_on_a_retry() {
    let Asked { query, .. } = Asked::new(100, &row(100, 0.5));
    let row = row(100, 0.5);
    let rows = vec![&row[..]; 2 * ROWS_PER_PACK];
    let seal = || sealed(&query, &rows[..64]);
    let (other, own) = std::thread::scope(|scope| (scope.spawn(seal).join().unwrap(), seal()));
    let all = [own, other, seal()].concat();
    let masks = HashSet::<_>::from_iter(all.iter().map(|sealed| &sealed.mask[..8]));
    assert_eq!(masks.len(), all.len());

    let answer = || packs(&query, &rows, None).unwrap();
    let both = [answer(), answer()].concat();
    let starts = both
        .chunks(query.sizes.pack_bytes())
        .map(|pack| &pack[..16]);
    assert_eq!(HashSet::<_>::from_iter(starts).len(), 4);
}

#[test]
fn debug_shows_neither_a_key_nor_a_hint() {
    let (key, hints) = (Key::generate(), hints_of(&[&[1]], Kernel::fastest()));
    assert_eq!(format!("{key:?} {hints:?}"), "Key(hidden) Hints(1 rows)");
}
