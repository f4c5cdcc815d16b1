//! Each premise of the proof that blinds are uniform.

use std::collections::HashSet;

use num_bigint::BigUint;
use sigdb_modmul::Kernel;

use super::*;
use crate::PrivateKey;
use crate::proof::SMALLEST_FACTOR;
use crate::public_key::to_big;

#[test]
fn the_bases_bring_a_blind_within_two_to_the_minus_76_of_uniform() {
    for size in [KeySize::Bits2048, KeySize::Bits3072, KeySize::Bits4096] {
        let (bits, bases) = (size.bits() as i32, bases(size) as i32);
        let rank = bits / SMALLEST_FACTOR.ilog2() as i32;
        let shared_factor: f64 = (2..256u32)
            .map(|d| f64::from(d).powi(rank - bases) * 2.0)
            .sum();
        let distance = (2f64.powi(bits - 8 * bases) + shared_factor).sqrt() / 2.0;
        assert!(distance < 2f64.powi(-76), "{bits} bits: {distance:e}");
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
