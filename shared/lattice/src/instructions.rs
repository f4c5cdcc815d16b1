//! Running a loop that is written once on the widest instructions that the processor has.

use pulp::{Arch, WithSimd};
use sigdb_modmul::Kernel;

/// The instructions to compute with: the processor's widest, or under the `portable` kernel only
/// those that every processor has. All give the same results.
///
/// The libraries for the transforms and for AES choose their own, whatever the kernel.
#[derive(Clone, Copy)]
pub struct Instructions(Arch);

impl Instructions {
    /// Those that every processor has, for work that is too brief for the choice to matter.
    pub const BASIC: Self = Self(Arch::Scalar);

    /// Those that go with this kernel.
    pub fn of(kernel: Kernel) -> Self {
        match kernel.name() {
            "portable" => Self::BASIC,
            _ => Self(Arch::new()),
        }
    }

    /// Does `work`, which is compiled once for each set of instructions. That reaches only what is
    /// inlined, so it and the functions that it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.dispatch(work)
    }

    /// As [`Self::run`], for work that spells out its vector operations.
    #[inline(always)]
    pub fn run_spelled_out<Work: WithSimd>(self, work: Work) -> Work::Output {
        self.0.dispatch(work)
    }
}
