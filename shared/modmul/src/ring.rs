//! Arithmetic modulo a square, with the same interface whichever kernel does the work.

use std::iter;

use crypto_bigint::{BoxedUint, Odd};
use zeroize::Zeroizing;

use crate::backend::Backend;
use crate::{Kernel, Residue, ResidueMut, Residues};

/// The exponent bits taken at a time by [`Ring::pow`]. It divides 64.
const WINDOW: u32 = 4;

/// Multiplication modulo m², for an odd m that is called the root. Numbers are brought in with
/// [`Self::load`], worked on as [`Residues`], and read out with [`Self::store`]. Residues make
/// sense only to the ring that made them.
///
/// On a [constant-time](Kernel::constant_time) kernel, no branch or address in any method depends
/// on m, a residue or an exponent: only on their precision, which is the number of bits that a
/// `BoxedUint` has room for, whatever its value.
pub struct Ring {
    kernel: Kernel,
    backend: Box<dyn Backend>,
    one: Zeroizing<Residues>,
    precision: u32,
}

impl Ring {
    /// The largest precision of m, in bits. Up to this, the sums of partial products within a
    /// kernel can't overflow.
    pub const MAX_ROOT_BITS: u32 = 4096;

    /// The ring modulo `root`². Panics unless 1 < `root` and its precision is at most
    /// [`Self::MAX_ROOT_BITS`].
    pub fn new(kernel: Kernel, root: &Odd<BoxedUint>) -> Self {
        assert!(root.bits_precision() <= Self::MAX_ROOT_BITS && root.bit_width() > 1);
        let backend = kernel.0.backend(root);
        let one = Zeroizing::new(backend.load(&[BoxedUint::one()]));
        let precision = 2 * root.bits_precision();
        Self {
            kernel,
            backend,
            one,
            precision,
        }
    }

    /// The kernel that does its arithmetic.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Turns numbers into residues. They may be above m².
    ///
    /// Panics if one has more than twice m's precision.
    pub fn load(&self, values: impl IntoIterator<Item = BoxedUint>) -> Residues {
        let values = Zeroizing::new(Vec::from_iter(values));
        assert!(values.iter().all(|v| v.bits_precision() <= self.precision));
        self.backend.load(&values)
    }

    /// The residues as numbers below m², at twice m's precision.
    pub fn store(&self, residues: &Residues) -> Vec<BoxedUint> {
        self.backend.store(residues)
    }

    /// The number 1.
    pub fn one(&self) -> Residue<'_> {
        self.one.get(0)
    }

    /// A list of copies of `residues`, which must be of this ring. Panics if the size of one shows
    /// that it isn't.
    pub fn collect<'a>(&self, residues: impl IntoIterator<Item = Residue<'a>>) -> Residues {
        let mut list = Residues::zeroed(self.one().0.len(), 0);
        list.extend(residues);
        list
    }

    /// A list of `len` ones.
    pub fn ones(&self, len: usize) -> Residues {
        self.collect(iter::repeat_n(self.one(), len))
    }

    /// Multiplies the first of each pair by the second. A vector kernel does four or eight pairs for
    /// the price of one, so give it many.
    pub fn mul_assign<'a>(&self, pairs: impl IntoIterator<Item = (ResidueMut<'a>, Residue<'a>)>) {
        let mut words = pairs.into_iter().map(|(x, y)| (x.0, y.0));
        self.backend.mul_assign(&mut words);
    }

    /// Squares each residue `times` times, which raises it to the power 2^`times`.
    pub fn square(&self, residues: &mut Residues, times: u32) {
        self.backend.square(residues, times);
    }

    /// Each base to the power `exponent`. The exponent may be secret: it is taken four bits at a
    /// time, with the same steps whatever they are.
    pub fn pow(&self, bases: &Residues, exponent: &BoxedUint) -> Residues {
        let next_power = |power: &Residues| {
            let mut next = power.clone();
            self.mul_assign(next.iter_mut().zip(bases.iter()));
            Some(next)
        };
        let powers = iter::successors(Some(self.ones(bases.len())), next_power);
        let powers = Zeroizing::new(Vec::from_iter(powers.take(1 << WINDOW)));

        let mut result = self.ones(bases.len());
        let mut factors = Zeroizing::new(result.clone());
        for word in exponent.as_words().iter().rev() {
            for shift in (0..u64::BITS).step_by(WINDOW as usize).rev() {
                let digit = (word >> shift) as u32 % (1 << WINDOW);
                self.backend.select(&mut factors, &powers, digit);
                self.square(&mut result, WINDOW);
                self.mul_assign(result.iter_mut().zip(factors.iter()));
            }
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;
    use crate::backend::contract::Pairs;

    /// Does no arithmetic, and reports each step that it is asked for.
    struct Recorder(Sender<(&'static str, usize)>);

    impl Backend for Recorder {
        fn load(&self, _: &[BoxedUint]) -> Residues {
            unreachable!("a power loads nothing")
        }

        fn store(&self, _: &Residues) -> Vec<BoxedUint> {
            unreachable!("a power stores nothing")
        }

        fn mul_assign(&self, pairs: Pairs<'_, '_>) {
            self.0.send(("multiply", pairs.count())).unwrap();
        }

        fn select(&self, _: &mut Residues, candidates: &[Residues], _: u32) {
            self.0.send(("select", candidates.len())).unwrap();
        }
    }

    #[test]
    fn a_power_takes_the_same_steps_for_any_exponent_and_reads_its_whole_table_each_time() {
        let steps = |exponent: u64| {
            let root = BoxedUint::from(11u8).into_odd().unwrap();
            let mut ring = Ring::new(Kernel::fastest(), &root);
            let (sender, steps) = channel();
            ring.backend = Box::new(Recorder(sender));
            ring.pow(&ring.ones(3), &exponent.into());
            Vec::from_iter(steps.try_iter())
        };
        assert!(steps(0) == steps(u64::MAX) && steps(0) == steps(0x1234));
        let selections = steps(0).into_iter().filter(|&step| step == ("select", 16));
        assert_eq!(selections.count(), 16);
    }
}
