//! Which arithmetic runs, chosen on the machine that runs it.

use std::{env, fmt, str::FromStr};

use crate::backend::Detected;

/// One implementation of the multiplication, written for some processors' instructions.
///
/// All kernels give the same results. A `Kernel` can only be had for one that this machine can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(pub(crate) Detected);

/// Why a kernel that was asked for by name can't be used.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum KernelError {
    /// No kernel has this name.
    #[error("there is no kernel {0:?}; the kernels are ifma, avx2, gmp and portable")]
    Unknown(String),
    /// The processor lacks the instructions.
    #[error("the ifma kernel needs a processor with AVX-512 IFMA, and this one has none")]
    NoIfma,
    /// The build lacks the library.
    #[error("the gmp kernel is not in this build; build with `--features gmp`")]
    NoGmp,
    /// The processor lacks the instructions.
    #[error("the avx2 kernel needs an x86-64 processor with AVX2, and this is not one")]
    NoAvx2,
}

impl Kernel {
    /// The kernels that can run here, fastest first.
    pub fn available() -> Vec<Self> {
        Detected::available().map(Self).collect()
    }

    /// The fastest kernel that can run here.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// The kernel that `SIGDB_KERNEL` names, or else the fastest.
    ///
    /// Fails if the variable names no kernel, or one that can't run here.
    pub fn from_env() -> Result<Self, KernelError> {
        match env::var_os("SIGDB_KERNEL") {
            Some(name) if !name.is_empty() => name.to_string_lossy().parse(),
            _ => Ok(Self::fastest()),
        }
    }

    /// The kernel for work with a private key, whose time must say nothing of the numbers.
    ///
    /// That is this one, unless it is `gmp`, which branches on them. Then it is `portable`.
    pub fn constant_time(self) -> Self {
        match self.0 {
            #[cfg(feature = "gmp")]
            Detected::Gmp => Self(Detected::Portable),
            _ => self,
        }
    }

    /// For benchmarks: if this is `ifma`, issues the multiply-adds of so many batches of
    /// products modulo the square of a `bits`-bit number, and nothing else. Gives whether it is.
    #[doc(hidden)]
    #[allow(unused_variables)]
    pub fn issue_bare(self, bits: u32, batches: usize) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Detected::Ifma(detected) = self.0 {
            detected.issue_bare(bits, batches);
            return true;
        }
        false
    }

    /// `ifma`, `avx2`, `gmp` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Detected::Ifma(_) => "ifma",
            #[cfg(target_arch = "x86_64")]
            Detected::Avx2(_) => "avx2",
            #[cfg(feature = "gmp")]
            Detected::Gmp => "gmp",
            Detected::Portable => "portable",
        }
    }
}

impl FromStr for Kernel {
    type Err = KernelError;

    fn from_str(name: &str) -> Result<Self, KernelError> {
        let found = Self::available().into_iter().find(|k| k.name() == name);
        found.ok_or_else(|| match name {
            "ifma" => KernelError::NoIfma,
            "avx2" => KernelError::NoAvx2,
            "gmp" => KernelError::NoGmp,
            _ => KernelError::Unknown(name.to_owned()),
        })
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
