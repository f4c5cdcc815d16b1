//! Products of lists of complex numbers, on vector instructions.

use pulp::{Simd, WithSimd, c64};
use sigdb_lattice::Instructions;

/// Changes each of `values` as `step` says. Compilers make slow code of complex products, so
/// these are spelled out. Every length must be the same multiple of 4.
pub(crate) fn pointwise(instructions: Instructions, values: &mut [c64], step: Pointwise<'_>) {
    instructions.run_spelled_out(Apply(values, step));
}

/// What becomes of a value v, given the numbers at its place in other lists.
pub(crate) enum Pointwise<'a> {
    /// v·x
    Times(&'a [c64]),
    /// v·x*, where x* is the complex conjugate
    TimesConjugate(&'a [c64]),
    /// x·y
    Product(&'a [c64], &'a [c64]),
    /// v + x·y
    PlusProduct(&'a [c64], &'a [c64]),
}

struct Apply<'a>(&'a mut [c64], Pointwise<'a>);

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let values = S::as_mut_simd_c64s(self.0).0.iter_mut();
        let each = |list| S::as_simd_c64s(list).0;
        match self.1 {
            Pointwise::Times(x) => {
                for (v, &x) in values.zip(each(x)) {
                    *v = simd.mul_e_c64s(*v, x);
                }
            }
            Pointwise::TimesConjugate(x) => {
                for (v, &x) in values.zip(each(x)) {
                    *v = simd.conj_mul_e_c64s(x, *v);
                }
            }
            Pointwise::Product(x, y) => {
                for ((v, &x), &y) in values.zip(each(x)).zip(each(y)) {
                    *v = simd.mul_e_c64s(x, y);
                }
            }
            Pointwise::PlusProduct(x, y) => {
                for ((v, &x), &y) in values.zip(each(x)).zip(each(y)) {
                    *v = simd.mul_add_e_c64s(x, y, *v);
                }
            }
        }
    }
}
