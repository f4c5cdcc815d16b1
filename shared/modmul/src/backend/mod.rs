//! The kernels, and the one function that picks among them.

#[cfg(feature = "gmp")]
mod gmp;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod montgomery;
mod portable;

use crypto_bigint::{BoxedUint, Odd};

use crate::kernel::Kind;
use crate::{Kernel, Residues};
#[cfg(target_arch = "x86_64")]
pub(crate) use ifma::IfmaDetected;
use montgomery::Montgomery;

/// Pairs (x, y) of residues' words, for x ← x·y.
pub(crate) type Pairs<'i, 'a> = &'i mut dyn Iterator<Item = (&'a mut [u64], &'a [u64])>;

/// Arithmetic modulo one m². [`Ring`](crate::Ring) documents the methods.
pub(crate) trait Backend: Send + Sync {
    fn load(&self, values: &[BoxedUint]) -> Residues;
    fn store(&self, residues: &Residues) -> Vec<BoxedUint>;
    fn mul_assign(&self, pairs: Pairs<'_, '_>);
}

pub(crate) fn new(kernel: Kernel, root: &Odd<BoxedUint>) -> Box<dyn Backend> {
    match kernel.0 {
        #[cfg(target_arch = "x86_64")]
        Kind::Ifma(detected) => Box::new(Montgomery::new(detected, root)),
        #[cfg(feature = "gmp")]
        Kind::Gmp => Box::new(gmp::Gmp::new(root)),
        Kind::Portable => Box::new(Montgomery::new(portable::Portable, root)),
    }
}
