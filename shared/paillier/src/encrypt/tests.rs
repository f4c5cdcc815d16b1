//! The randomness of encryption, which no decrypted sum shows.

use std::collections::HashSet;

use crypto_primes::{Flavor, random_prime};
use num_bigint::BigUint;

use super::*;
use crate::public_key::to_big;
use crate::statistics::*;

/// Modulo m², (1 + m)^α is 1 + α·m, which shows the exponent that was really used.
#[test]
fn each_bit_has_a_uniform_exponent_of_half_the_length_of_n() {
    let m = BoxedUint::max(2112).into_odd().unwrap();
    let ring = Ring::new(Kernel::fastest(), &m);
    for size in [KeySize::Bits2048, KeySize::Bits3072, KeySize::Bits4096] {
        let base = ring.load([BoxedUint::one_with_precision(2176).shl(2112)]);
        let mut blocks = [ring.ones(BLOCK), ring.ones(SAMPLE - BLOCK)];
        Exponents::draw(size, SAMPLE).apply(&ring, base.into(), &mut blocks, &|_| Some(()));

        let powers = blocks.iter().flat_map(|block| ring.store(block));
        let exponents = Vec::from_iter(powers.map(|x| to_big(&x) / to_big(&m)));
        assert_eq!(HashSet::<_>::from_iter(&exponents).len(), SAMPLE);
        assert_low_bits_uniform(&exponents, (size.bits() / 2).into());
    }
}

#[test]
fn each_query_has_a_base_of_its_own() {
    let key = PrivateKey::generate(KeySize::Bits2048);
    assert!(key.random_base() != key.random_base());
}

/// Where p ≡ 1 (mod 4), every power of h = −x² is a square modulo p. Half of all rⁿ are not.
#[test]
fn the_fast_variant_takes_only_primes_that_meet_both_of_its_conditions() {
    let prime = |modulo_12: u8| {
        let any = || random_prime::<BoxedUint, _>(&mut rand::rng(), Flavor::Any, 1024);
        let suits = |p: &BoxedUint| p.bit_vartime(1022) && to_big(p) % 12u8 == modulo_12.into();
        std::iter::repeat_with(any).find(suits).unwrap()
    };
    // The first two have 3 in gcd(p − 1, q − 1). The others' p is 1 modulo 4.
    for [p, q] in [[7, 7], [5, 11], [5, 11], [5, 7]].map(|pair| pair.map(prime)) {
        assert!(!PrivateKey::from_primes(&p, &q).unwrap().encrypts_fast());
    }
    assert!((0..8).all(|_| PrivateKey::generate(KeySize::Bits2048).encrypts_fast()));
}

#[test]
fn a_key_that_does_not_suit_the_fast_variant_gets_uniform_randomness() {
    let prime = || random_prime::<BoxedUint, _>(&mut rand::rng(), Flavor::Any, 1024);
    let suits = |p: &BoxedUint| p.bit_vartime(1022) && !p.bit_vartime(1);
    let [p, q] = [(); 2].map(|()| std::iter::repeat_with(prime).find(suits).unwrap());
    let key = PrivateKey::from_primes(&p, &q).unwrap();

    let zeros = key.encrypt_bits(&[false; SAMPLE], Kernel::fastest(), &());
    let zeros = zeros.unwrap().into_bytes();
    for p in [p, q].iter().map(to_big) {
        let randomness = |c: &[u8]| BigUint::from_bytes_be(c) % &p;
        let sample = Vec::from_iter(zeros.chunks(512).map(randomness));
        assert_uniform_below(&sample, &p);
        assert_half_are_squares(&sample, &p);
    }
}
