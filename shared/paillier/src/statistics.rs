//! Tests' checks that secret numbers are as random as they should be.
//!
//! Each bound is at least seven standard deviations wide, so that no true sample fails.

use num_bigint::BigUint;

/// How many numbers a sample has.
pub(crate) const SAMPLE: usize = 400;

#[track_caller]
pub(crate) fn assert_about_half(sample: &[BigUint], what: &str, holds: impl Fn(&BigUint) -> bool) {
    assert_eq!(sample.len(), SAMPLE);
    let count = sample.iter().filter(|number| holds(number)).count();
    assert!((120..280).contains(&count), "{what}: {count} of {SAMPLE}");
}

#[track_caller]
pub(crate) fn assert_low_bits_uniform(sample: &[BigUint], bits: u64) {
    for bit in 0..bits {
        assert_about_half(sample, &format!("bit {bit}"), |number| number.bit(bit));
    }
}

#[track_caller]
pub(crate) fn assert_uniform_below(sample: &[BigUint], bound: &BigUint) {
    assert!(sample.iter().all(|number| number < bound));
    assert_about_half(sample, "the upper half", |number| number * 2u8 > *bound);
    // The highest few bits are uneven, unless the bound is a power of two.
    assert_low_bits_uniform(sample, bound.bits() - 8);
}

/// By Euler's criterion, about half of the sample are squares modulo `prime`.
#[track_caller]
pub(crate) fn assert_half_are_squares(sample: &[BigUint], prime: &BigUint) {
    let is_square = |number: &BigUint| number.modpow(&(prime >> 1), prime).bits() == 1;
    assert_about_half(sample, "squares", is_square);
}
