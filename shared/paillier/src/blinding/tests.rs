//! Each premise of the proof that blinds are uniform.

use std::collections::HashSet;

use num_bigint::BigUint;
use sigdb_modmul::Kernel;

use super::*;
use crate::PrivateKey;
use crate::proof::SMALLEST_FACTOR;
use crate::public_key::to_big;
use crate::statistics::*;

#[test]
fn the_bases_bring_a_blind_within_two_to_the_minus_76_of_uniform() {
    for size in [KeySize::Bits2048, KeySize::Bits3072, KeySize::Bits4096] {
        let (bits, bases) = (size.bits() as i32, bases(size) as i32);
        let rank = bits / SMALLEST_FACTOR.ilog2() as i32;
        // Each term is worked out by its logarithm, since its factors overflow a float.
        let term = |d: u32| {
            let multiple = f64::from(256u32.div_ceil(d)) / 256.0;
            (f64::from(rank) * f64::from(d).log2() + f64::from(bases) * multiple.log2()).exp2()
        };
        let shared_factor: f64 = (2..256).map(term).sum();
        let distance = (2f64.powi(bits - 8 * bases) + shared_factor).sqrt() / 2.0;
        assert!(distance < 2f64.powi(-76), "{bits} bits: {distance:e}");
    }
}

#[test]
fn a_base_or_a_small_jobs_blind_is_the_nth_power_of_a_uniform_unit() {
    let private = PrivateKey::generate(KeySize::Bits2048);
    let (key, [p, q]) = (private.public(), &private.halves);
    let ring = Ring::new(Kernel::fastest(), &key.n);
    let (n, order) = (to_big(&key.n), to_big(&p.p_minus_1) * to_big(&q.p_minus_1));

    let inverse = n.modinv(&order).unwrap();
    let root = |blind: &BoxedUint| to_big(blind).modpow(&inverse, &n);
    let roots = Vec::from_iter(ring.store(&uniform(key, &ring, SAMPLE)).iter().map(root));
    assert_uniform_below(&roots, &n);
    for half in [p, q] {
        assert_half_are_squares(&roots, &to_big(&half.p));
    }
}

/// With a 2 among ones for bases, a product is 2 to the power of that base's exponent.
#[test]
fn every_base_gets_a_fresh_exponent_of_eight_bits() {
    let root = BoxedUint::max(256).into_odd().unwrap();
    let ring = Ring::new(Kernel::fastest(), &root);
    let exponents = |places: &[usize]| {
        let bases = ring.load((0..20).map(|i| BoxedUint::from(1 + u8::from(places.contains(&i)))));
        let powers = ring.store(&products(&ring, &bases, 10_000));
        HashSet::<u32>::from_iter(powers.iter().map(BoxedUint::trailing_zeros))
    };
    for place in 0..20 {
        assert_eq!(exponents(&[place]), HashSet::from_iter(0..256));
    }
    // If two bases shared their exponents, the sum of those would be even.
    assert!(exponents(&[0, 1]).iter().any(|sum| sum % 2 == 1));
}

#[test]
fn blinds_and_bases_are_different_nth_powers_by_either_method() {
    let private = PrivateKey::generate(KeySize::Bits2048);
    let (key, [p, q]) = (private.public(), &private.halves);
    let ring = Ring::new(Kernel::fastest(), &key.n);

    let (first, second) = (Blinder::default(), Blinder::default());
    let few = first.blinds(key, &ring, 9);
    assert!(first.bases.get().is_none());
    let many = [&first, &second].map(|blinder| blinder.blinds(key, &ring, 421));
    let bases = [&first, &second].map(|blinder| blinder.bases.get().unwrap());

    let lists = [&few, &many[0], &many[1], bases[0], bases[1]].map(|list| ring.store(list));
    let distinct = HashSet::<BigUint>::from_iter(lists.iter().flatten().map(to_big));
    assert_eq!(distinct.len(), 9 + 2 * 421 + 2 * 280);

    let order = to_big(&p.p_minus_1) * to_big(&q.p_minus_1);
    for blind in lists.iter().flat_map(|list| &list[..9]) {
        let power = to_big(blind).modpow(&order, &to_big(&key.n_squared()));
        assert_eq!(power, BigUint::from(1u8));
    }
}
