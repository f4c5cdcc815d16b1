//! Every kernel that can run here is held against num-bigint.

#![cfg(test)]

use crypto_bigint::BoxedUint;
use num_bigint::BigUint;
use proptest::collection::vec;
use proptest::prelude::*;
use sigdb_modmul::{Kernel, KernelError, Residues, Ring};

/// The sizes of n and of its primes at every key size; one word; and the two sides of the size at
/// which `avx2` takes narrower limbs.
const ROOT_BITS: [usize; 8] = [64, 1024, 1536, 2048, 2368, 2432, 3072, 4096];

struct Case {
    kernel: Kernel,
    ring: Ring,
    square: BigUint,
    bits: usize,
}

fn boxed(value: &BigUint, bits: usize) -> BoxedUint {
    BoxedUint::from_le_slice(&value.to_bytes_le(), bits as u32).unwrap()
}

impl Case {
    fn on_every_kernel(root: &BigUint, bits: usize) -> impl Iterator<Item = Self> {
        Kernel::available().into_iter().map(move |kernel| Self {
            kernel,
            ring: Ring::new(kernel, &boxed(root, bits).into_odd().unwrap()),
            square: root * root,
            bits,
        })
    }

    fn load(&self, values: &[BigUint]) -> Residues {
        self.ring
            .load(values.iter().map(|v| boxed(v, 2 * self.bits)))
    }

    #[track_caller]
    fn assert_holds(&self, residues: &Residues, expected: impl IntoIterator<Item = BigUint>) {
        let stored = self.ring.store(residues).into_iter();
        let found = Vec::from_iter(stored.map(|v| BigUint::from_bytes_le(&v.to_le_bytes())));
        let expected = Vec::from_iter(expected.into_iter().map(|v| v % &self.square));
        assert_eq!(found, expected, "{} at {} bits", self.kernel, self.bits);
    }
}

/// Numbers whose words are often all zeros or all ones, so that carries run far.
fn number(bits: usize) -> impl Strategy<Value = BigUint> {
    let word = prop_oneof![3 => any::<u32>(), 1 => Just(0), 1 => Just(u32::MAX)];
    vec(word, bits / 32).prop_map(BigUint::new)
}

/// A size, a root, and from 2 to 20 numbers: under, at and over the vector kernels' four and eight lanes.
fn inputs() -> impl Strategy<Value = (usize, BigUint, Vec<BigUint>)> {
    prop::sample::select(&ROOT_BITS[..]).prop_flat_map(|bits| {
        let root = number(bits).prop_map(|root| root | BigUint::from(3u8));
        (Just(bits), root, vec(number(2 * bits), 2..=20))
    })
}

#[test]
fn products_of_edge_values_agree() {
    let one = || BigUint::from(1u8);
    for bits in ROOT_BITS {
        let top = one() << bits;
        for m in [&top - 1u8, (&top >> 1) + 1u8, BigUint::from(3u8)] {
            let square = &m * &m;
            let mut edges = Vec::from([0u8, 1, 2].map(BigUint::from));
            edges.extend([&m - 1u8, m.clone(), &m + 1u8, &top - 1u8, top.clone()]);
            edges.extend([&square - &m, &square - 1u8, square, &top * &top - 1u8]);

            for case in Case::on_every_kernel(&m, bits) {
                let loaded = case.load(&edges);
                case.assert_holds(&loaded, edges.clone());
                let mut squares = loaded.clone();
                case.ring.square(&mut squares, 1);
                case.assert_holds(&squares, edges.iter().map(|x| x * x));
                for (y, residue) in edges.iter().zip(loaded.iter()) {
                    let mut products = loaded.clone();
                    case.ring
                        .mul_assign(products.iter_mut().map(|x| (x, residue)));
                    case.assert_holds(&products, edges.iter().map(|x| x * y));
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn long_chains_of_products_agree((bits, root, values) in inputs()) {
        const STEPS: usize = 500;
        let square = &root * &root;
        // (x, y) ← (x·y, x), so that both factors are earlier results.
        let start = Vec::from_iter(values.iter().rev().cloned());
        let (mut xs, mut ys) = (values.clone(), start.clone());
        for _ in 0..STEPS {
            ys = xs.iter().zip(&ys).map(|(x, y)| x * y % &square).collect();
            std::mem::swap(&mut xs, &mut ys);
        }
        for case in Case::on_every_kernel(&root, bits) {
            let (mut x, mut y) = (case.load(&values), case.load(&start));
            for _ in 0..STEPS {
                case.ring.mul_assign(y.iter_mut().zip(x.iter()));
                std::mem::swap(&mut x, &mut y);
            }
            case.assert_holds(&x, xs.clone());
        }
    }

    #[test]
    fn repeated_squares_agree((bits, root, values) in inputs(), times in 0..40u32) {
        for case in Case::on_every_kernel(&root, bits) {
            let (mut squares, exponent) = (case.load(&values), BigUint::from(1u8) << times);
            case.ring.square(&mut squares, times);
            case.assert_holds(&squares, values.iter().map(|v| v.modpow(&exponent, &case.square)));
        }
    }

    #[test]
    fn powers_agree((bits, root, values) in inputs(), exponent in number(192)) {
        for case in Case::on_every_kernel(&root, bits) {
            let powers = case.ring.pow(&case.load(&values), &boxed(&exponent, 192));
            case.assert_holds(&powers, values.iter().map(|v| v.modpow(&exponent, &case.square)));
        }
    }
}

#[test]
fn kernels_are_found_by_name() {
    for kernel in Kernel::available() {
        assert_eq!(kernel.name().parse(), Ok(kernel));
        assert_ne!(kernel.constant_time().name(), "gmp");
    }
    #[cfg(target_arch = "x86_64")]
    assert_eq!(
        "avx2".parse::<Kernel>().is_ok(),
        is_x86_feature_detected!("avx2")
    );
    assert_eq!("gmp".parse::<Kernel>().is_ok(), cfg!(feature = "gmp"));
    let unknown = KernelError::Unknown("fast".into());
    assert_eq!("fast".parse::<Kernel>(), Err(unknown));
}
