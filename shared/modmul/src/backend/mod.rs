//! The kernels, and the one place that picks among them. They depend on `residues` alone.

#[cfg(feature = "gmp")]
mod gmp;
mod montgomery;
mod portable;
mod vector;

use crypto_bigint::{BoxedUint, Odd};
use zeroize::Zeroizing;

use crate::Residues;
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

/// A kernel that can run here. A vector kernel's variant holds the proof that it was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    #[cfg(target_arch = "x86_64")]
    Ifma(vector::ifma::Ifma),
    #[cfg(target_arch = "x86_64")]
    Avx2(vector::avx2::Avx2),
    #[cfg(feature = "gmp")]
    Gmp,
    Portable,
}

impl Kind {
    /// Fastest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let kinds = [
            #[cfg(target_arch = "x86_64")]
            vector::ifma::Ifma::detect().map(Self::Ifma),
            #[cfg(target_arch = "x86_64")]
            vector::avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(feature = "gmp")]
            Some(Self::Gmp),
            Some(Self::Portable),
        ];
        kinds.into_iter().flatten()
    }

    /// This kernel's arithmetic modulo the square of `root`.
    pub(crate) fn backend(self, root: &Odd<BoxedUint>) -> Box<dyn Backend> {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Ifma(ifma) => ifma.backend(root),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.backend(root),
            #[cfg(feature = "gmp")]
            Self::Gmp => Box::new(gmp::Gmp::new(root)),
            Self::Portable => Box::new(Montgomery::new(portable::Portable, root)),
        }
    }
}
