//! The kernels, and the one function that picks among them.

#[cfg(feature = "gmp")]
mod gmp;
mod montgomery;
mod portable;
pub(crate) mod vector;

use crypto_bigint::{BoxedUint, Odd};
use zeroize::Zeroizing;

use crate::kernel::Kind;
use crate::{Kernel, Residues};
use montgomery::Montgomery;

/// Pairs (x, y) of residues' words, for x ← x·y.
pub(crate) type Pairs<'i, 'a> = &'i mut dyn Iterator<Item = (&'a mut [u64], &'a [u64])>;

/// Arithmetic modulo one m². [`Ring`](crate::Ring) documents the methods.
pub(crate) trait Backend: Send + Sync {
    fn load(&self, values: &[BoxedUint]) -> Residues;
    fn store(&self, residues: &Residues) -> Vec<BoxedUint>;
    fn mul_assign(&self, pairs: Pairs<'_, '_>);

    fn square(&self, residues: &mut Residues, times: u32) {
        square_by_multiplying(residues, times, |pairs| self.mul_assign(pairs));
    }

    /// [`Residues::select`], on the kernel's widest registers.
    fn select(&self, chosen: &mut Residues, candidates: &[Residues], index: u32) {
        chosen.select(candidates, index);
    }
}

/// For a kernel that has no quicker way to square.
fn square_by_multiplying(residues: &mut Residues, times: u32, mul_assign: impl Fn(Pairs<'_, '_>)) {
    for _ in 0..times {
        let copy = Zeroizing::new(residues.clone());
        let pairs = residues.iter_mut().zip(copy.iter());
        mul_assign(&mut pairs.map(|(x, y)| (x.0, y.0)));
    }
}

pub(crate) fn new(kernel: Kernel, root: &Odd<BoxedUint>) -> Box<dyn Backend> {
    match kernel.0 {
        #[cfg(target_arch = "x86_64")]
        Kind::Ifma(ifma) => ifma.backend(root),
        #[cfg(target_arch = "x86_64")]
        Kind::Avx2(avx2) => avx2.backend(root),
        #[cfg(feature = "gmp")]
        Kind::Gmp => Box::new(gmp::Gmp::new(root)),
        Kind::Portable => Box::new(Montgomery::new(portable::Portable, root)),
    }
}
