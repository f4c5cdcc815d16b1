//! The kernel on GMP. A residue is the words of a, then those of b, for x = a + b·m with a, b < m.
//!
//! GMP's division takes a time that depends on its operands, so this kernel is for public numbers.

use crypto_bigint::{BoxedUint, Odd};
use rug::{Assign, Integer, integer::Order};

use super::contract::{Backend, Pairs};
use crate::Residues;
use crate::residues::LINE_WORDS;

pub(super) struct Gmp {
    root: Integer,
    /// Words per digit.
    len: usize,
}

#[derive(Default)]
struct Digits {
    a: Integer,
    b: Integer,
}

impl Digits {
    fn read(&mut self, residue: &[u64], len: usize) {
        self.a.assign_digits(&residue[..len], Order::Lsf);
        self.b.assign_digits(&residue[len..2 * len], Order::Lsf);
    }

    fn write(&self, residue: &mut [u64], len: usize) {
        self.a.write_digits(&mut residue[..len], Order::Lsf);
        self.b.write_digits(&mut residue[len..2 * len], Order::Lsf);
    }
}

impl Gmp {
    pub(super) fn new(root: &Odd<BoxedUint>) -> Self {
        Self {
            root: Integer::from_digits(root.as_words(), Order::Lsf),
            len: root.as_words().len(),
        }
    }
}

impl Backend for Gmp {
    fn load(&self, values: &[BoxedUint]) -> Residues {
        let stride = (2 * self.len).next_multiple_of(LINE_WORDS);
        let mut residues = Residues::zeroed(stride, values.len());
        let mut x = Digits::default();
        for (residue, value) in residues.iter_mut().zip(values) {
            let value = Integer::from_digits(value.as_words(), Order::Lsf);
            (&mut x.b, &mut x.a).assign(value.div_rem_ref(&self.root));
            x.b %= &self.root;
            x.write(residue.0, self.len);
        }
        residues
    }

    fn store(&self, residues: &Residues) -> Vec<BoxedUint> {
        let mut x = Digits::default();
        let store = |residue: crate::Residue<'_>| {
            x.read(residue.0, self.len);
            x.a += &x.b * &self.root;
            let mut words = vec![0; 2 * self.len];
            x.a.write_digits(&mut words, Order::Lsf);
            BoxedUint::from_words(words)
        };
        residues.iter().map(store).collect()
    }

    /// With a·a′ = t + c·m, the product is t + (c + a·b′ + b·a′)·m.
    fn mul_assign(&self, pairs: Pairs<'_, '_>) {
        let [mut x, mut y, mut product] = <[Digits; 3]>::default();
        let [mut wide, mut sum] = <[Integer; 2]>::default();
        for (left, right) in pairs {
            x.read(left, self.len);
            y.read(right, self.len);
            wide.assign(&x.a * &y.a);
            (&mut sum, &mut product.a).assign(wide.div_rem_ref(&self.root));
            sum += &x.a * &y.b;
            sum += &x.b * &y.a;
            product.b.assign(&sum % &self.root);
            product.write(left, self.len);
        }
    }
}
