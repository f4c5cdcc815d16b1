//! The algorithm as `ifma` runs it, on a processor that may not have those instructions.
//!
//! `avx2` multiplies signed limbs and `ifma` doesn't, so they take different paths through
//! [`reduce`](super::reduce). This runs the second path on plain integers, with `ifma`'s limbs and tiles.

use crypto_bigint::BoxedUint;
use proptest::collection::vec;
use proptest::prelude::*;

use super::Vectorised;
use super::lanes::{Lanes, ROW};
use crate::backend::Backend;
use crate::backend::montgomery::Montgomery;
use crate::backend::portable::Portable;

/// One lane of IFMA, whose multiplications read the low 52 bits of each factor.
#[derive(Clone, Copy)]
struct Model;

impl Lanes<1> for Model {
    type Vector = u64;
    type Limb = u64;
    const BITS: u32 = 52;
    const SIGNED: bool = false;

    fn enabled(self, work: impl FnOnce()) {
        work();
    }

    fn splat(self, word: u64) -> u64 {
        word
    }

    fn add(self, x: u64, y: u64) -> u64 {
        x.wrapping_add(y)
    }

    fn sub(self, x: u64, y: u64) -> u64 {
        x.wrapping_sub(y)
    }

    fn low(self, x: u64) -> u64 {
        x % (1 << Self::BITS)
    }

    fn high(self, x: u64) -> u64 {
        x >> Self::BITS
    }

    fn low_product(self, x: u64, y: u64) -> u64 {
        self.low(x.wrapping_mul(y))
    }

    fn add_product(self, columns: &mut [u64], x: u64, y: u64) {
        let product = u128::from(self.low(x)) * u128::from(self.low(y));
        columns[0] += self.low(product as u64);
        columns[1] += (product >> Self::BITS) as u64;
    }

    fn gather(self, [row]: [&[u64; ROW]; 1]) -> [u64; ROW] {
        *row
    }

    fn scatter(self, limbs: [u64; ROW]) -> [[u64; ROW]; 1] {
        [limbs]
    }

    fn prefetch(self, _: &u64) {}
}

/// Numbers whose words are often all zeros or all ones, so that carries run far.
fn number(bits: usize) -> impl Strategy<Value = BoxedUint> {
    let word = prop_oneof![3 => any::<u64>(), 1 => Just(0), 1 => Just(u64::MAX)];
    vec(word, bits / 64).prop_map(BoxedUint::from_words)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn unsigned_lanes_agree_with_the_portable_kernel(
        (root, values) in prop::sample::select(&[64, 1024, 1536, 2048, 3072, 4096][..])
            .prop_flat_map(|bits| (number(bits), vec(number(2 * bits), 3))),
    ) {
        let root = root.bitor(&3u8.into()).into_odd().unwrap();
        let backends: [&dyn Backend; 2] = [
            &Montgomery::new(Vectorised::<_, 1, 10>(Model), &root),
            &Montgomery::new(Portable, &root),
        ];
        let [model, portable] = backends.map(|backend| {
            let (mut x, y) = (backend.load(&values), backend.load(&values));
            for _ in 0..20 {
                backend.square(&mut x, 2);
                backend.mul_assign(&mut x.iter_mut().zip(y.iter()).map(|(x, y)| (x.0, y.0)));
            }
            backend.store(&x)
        });
        prop_assert_eq!(model, portable);
    }
}
