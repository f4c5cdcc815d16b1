//! The kernel for any processor: product scanning on 60-bit limbs.
//!
//! A column sums at most 3·69 products below 2¹²⁰ and a carry, so it fits a `u128` and the inner
//! loop has no carries to chase.

use zeroize::{DefaultIsZeroes, Zeroizing};

use super::contract::Pairs;
use super::montgomery::{Modulus, Multiplier};

pub(super) struct Portable;

const BITS: u32 = 60;
const MASK: u64 = (1 << BITS) - 1;

/// One limb each of x's digits and of the two reductions' quotients.
#[derive(Clone, Copy, Default)]
struct Left {
    a: u64,
    b: u64,
    q: u64,
    r: u64,
}

/// One limb each of y's digits and of m.
#[derive(Clone, Copy, Default)]
struct Right {
    a: u64,
    b: u64,
    m: u64,
}

impl DefaultIsZeroes for Left {}
impl DefaultIsZeroes for Right {}

/// The running sums of t·R = a·a′ + q·m and u·R = q + a·b′ + b·a′ + r·m, at one column.
#[derive(Default)]
struct ColumnSums {
    t: u128,
    u: u128,
}

fn wide(x: u64, y: u64) -> u128 {
    u128::from(x) * u128::from(y)
}

impl ColumnSums {
    #[inline(always)]
    fn add_products(&mut self, left: &[Left], right: &[Right]) {
        for (x, y) in left.iter().zip(right) {
            self.t += wide(x.a, y.a);
            self.u += wide(x.a, y.b);
            self.t += wide(x.q, y.m);
            self.u += wide(x.b, y.a);
            self.u += wide(x.r, y.m);
        }
    }

    /// Moves to the next column, and gives this one's limbs.
    fn carry(&mut self) -> (u64, u64) {
        let limbs = (self.t as u64 & MASK, self.u as u64 & MASK);
        self.t >>= BITS;
        self.u >>= BITS;
        limbs
    }
}

impl Multiplier for Portable {
    type Limb = u64;
    const LIMB_BITS: u32 = BITS;
    const LIMB_MULTIPLE: usize = 1;

    fn mul_assign(&self, modulus: &Modulus, pairs: Pairs<'_, '_>) {
        let len = modulus.limbs.len();
        let quotient = |sum: u128| (sum as u64).wrapping_mul(modulus.neg_inverse) & MASK;
        let mut left = Zeroizing::new(vec![Left::default(); len]);
        // Most significant first, so that a column's two operands run the same way.
        let mut right = Zeroizing::new(vec![Right::default(); len]);

        for (x, y) in pairs {
            for (i, &m) in modulus.limbs.iter().enumerate() {
                let (a, b) = (x[i], x[len + i]);
                left[i] = Left { a, b, q: 0, r: 0 };
                let (a, b) = (y[i], y[len + i]);
                right[len - 1 - i] = Right { a, b, m };
            }

            let mut column = ColumnSums::default();
            for i in 0..len {
                column.add_products(&left[..i + 1], &right[len - 1 - i..]);
                let q = quotient(column.t);
                column.t += wide(q, modulus.limbs[0]);
                column.u += u128::from(q);
                let r = quotient(column.u);
                column.u += wide(r, modulus.limbs[0]);
                (left[i].q, left[i].r) = (q, r);
                column.carry();
            }
            for i in 0..len {
                column.add_products(&left[i + 1..], &right);
                (x[i], x[len + i]) = column.carry();
            }
        }
    }
}
