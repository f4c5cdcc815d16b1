//! The kernels, and the one place that picks among them. They depend on `residues` alone.

pub(crate) mod contract;
#[cfg(feature = "gmp")]
mod gmp;
mod montgomery;
mod portable;
mod vector;

use crypto_bigint::{BoxedUint, Odd};

pub(crate) use contract::Backend;
use montgomery::Montgomery;

/// A kernel that can run here. A vector kernel's variant holds the proof that it was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detected {
    #[cfg(target_arch = "x86_64")]
    Ifma(vector::ifma::Ifma),
    #[cfg(target_arch = "x86_64")]
    Avx2(vector::avx2::Avx2),
    #[cfg(feature = "gmp")]
    Gmp,
    Portable,
}

impl Detected {
    /// Fastest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            vector::ifma::Ifma::detect().map(Self::Ifma),
            #[cfg(target_arch = "x86_64")]
            vector::avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(feature = "gmp")]
            Some(Self::Gmp),
            Some(Self::Portable),
        ];
        detected.into_iter().flatten()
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
