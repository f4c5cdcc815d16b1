//! The inner ring, Z\[X\] / (X²⁰⁴⁸ + 1) modulo q = 2⁵³, in which the bits are encrypted.
//!
//! Every product here is of a public uniform polynomial and a *small* one, whose coefficients are
//! −1, 0 or 1. It is worked out by floating-point Fourier transforms, and is exact.
//!
//! # Why it is exact
//!
//! The uniform factor is split in two *limbs*, low + 2²⁷·high, with coefficients of at most 2²⁶. For
//! a product x·y by transforms of this length, no coefficient is off by more than 2⁻⁴⁶·‖x‖·‖y‖, in
//! Euclidean norms (Percival, "Rapid multiplication modulo the sum and difference of highly
//! composite numbers", 2003). A limb's norm is at most 2^31.5 and a small polynomial's 2^5.5, which
//! gives 2⁻⁹. A sum of [`MOST_PRODUCTS`] is then off by under 2⁻³, and rounding mends up to a half.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use dyn_stack::{PodBuffer, PodStack};
use sigdb_lattice::{Instructions, Stream};
use tfhe_fft::c64;
use tfhe_fft::ordered::FftAlgo;
use tfhe_fft::unordered::{Method, Plan};
use zeroize::Zeroize;

use crate::bits;
use crate::vector::{Pointwise, pointwise};

/// The bits in q, the modulus under which a query's bits are encrypted.
pub const MODULUS_BITS: u32 = 53;
pub(crate) const DEGREE: usize = 2048;
/// The bytes of a polynomial, written down.
pub(crate) const BYTES: usize = DEGREE / 8 * MODULUS_BITS as usize;
/// The fraction that stands for 1 modulo q.
pub(crate) const ONE: u64 = 1 << (64 - MODULUS_BITS);
/// The most products that may be added up before they are rounded to whole numbers.
pub(crate) const MOST_PRODUCTS: usize = 50;

const HALF: usize = DEGREE / 2;
const LOW_BITS: u32 = 27;

/// Coefficients from X⁰ up, as [fractions](bits).
pub(crate) type Polynomial = [u64; DEGREE];
pub(crate) type Small = [i8; DEGREE];

/// A polynomial's values at the roots of X¹⁰²⁴ − i. Those at the other roots of X²⁰⁴⁸ + 1 are their
/// complex conjugates.
#[derive(Clone)]
#[repr(align(64))]
struct Spectrum([c64; HALF]);

const ZERO: Spectrum = Spectrum([c64::new(0.0, 0.0); HALF]);

struct Transform {
    plan: Plan,
    /// Powers of a 4096th root of 1. They turn a product modulo X¹⁰²⁴ − i into a cyclic one.
    twist: Spectrum,
}

static TRANSFORM: LazyLock<Transform> = LazyLock::new(|| {
    let (base_algo, base_n) = (FftAlgo::Dif8, 512);
    let root = |power| c64::cis(PI * power as f64 / DEGREE as f64);
    Transform {
        plan: Plan::new(HALF, Method::UserProvided { base_algo, base_n }),
        twist: Spectrum(std::array::from_fn(root)),
    }
});

/// One of the public uniform polynomials: the spectra of its limbs, divided by their length.
pub(crate) struct Uniform(Box<[Spectrum; 2]>);

impl Uniform {
    /// a_key, by which an answer is re-randomised.
    pub(crate) fn for_key() -> &'static Self {
        static KEY: LazyLock<Uniform> = LazyLock::new(|| Uniform::new(&expand(None)));
        &KEY
    }

    /// aⱼ, under which block j is encrypted. Panics beyond the blocks of 2²⁰ bits.
    pub(crate) fn for_block(j: usize) -> &'static Self {
        static BLOCKS: [OnceLock<Uniform>; 512] = [const { OnceLock::new() }; 512];
        BLOCKS[j].get_or_init(|| Self::new(&expand(Some(j))))
    }

    pub(crate) fn new(polynomial: &Polynomial) -> Self {
        let low = |k: usize| (polynomial[k] << (MODULUS_BITS - LOW_BITS)) as i64 >> (64 - LOW_BITS);
        let high = |k: usize| {
            let rest = polynomial[k].wrapping_sub(ONE.wrapping_mul(low(k) as u64));
            rest as i64 >> (64 - MODULUS_BITS + LOW_BITS)
        };
        let mut work = ProductSum::new(Instructions::BASIC);
        let mut spectrum = |limb: &dyn Fn(usize) -> i64| {
            work.load(|k| limb(k) as f64 / HALF as f64);
            work.spectra.small.clone()
        };
        Self(Box::new([spectrum(&low), spectrum(&high)]))
    }
}

/// The coefficients of aⱼ for a `block` j, or else of a_key. They are the same for everyone.
pub(crate) fn expand(block: Option<usize>) -> Polynomial {
    let mut stream = match block {
        Some(j) => Stream::public("sigdb lwe block 1", &[], j),
        None => Stream::public("sigdb lwe key 1", &[], 0),
    };
    let mut polynomial = [0; DEGREE];
    bits::read(&stream.bytes::<BYTES>(), MODULUS_BITS, &mut polynomial);
    polynomial
}

/// x̄, which is x(1/X). Since X²⁰⁴⁸ = −1, all but the constant coefficient are reversed and negated.
pub(crate) fn conjugate<T: Copy>(x: &[T; DEGREE], negate: fn(T) -> T) -> [T; DEGREE] {
    std::array::from_fn(|k| if k == 0 { x[0] } else { negate(x[DEGREE - k]) })
}

/// Room to add up products in, so that none of them allocates.
pub(crate) struct ProductSum {
    pub(crate) instructions: Instructions,
    spectra: Box<Spectra>,
    scratch: PodBuffer,
    products: usize,
}

struct Spectra {
    small: Spectrum,
    /// The sum of the products so far, for each limb.
    sums: [Spectrum; 2],
}

impl ProductSum {
    pub(crate) fn new(instructions: Instructions) -> Self {
        Self {
            instructions,
            spectra: Box::new(Spectra {
                small: ZERO,
                sums: [ZERO; 2],
            }),
            scratch: PodBuffer::new(TRANSFORM.plan.fft_scratch()),
            products: 0,
        }
    }

    #[inline(always)]
    fn load(&mut self, coefficient: impl Fn(usize) -> f64) {
        let (Transform { plan, twist }, values) = (&*TRANSFORM, &mut self.spectra.small.0);
        for (k, value) in values.iter_mut().enumerate() {
            *value = c64::new(coefficient(k), coefficient(k + HALF));
        }
        pointwise(self.instructions, values, Pointwise::Times(&twist.0));
        plan.fwd(values, PodStack::new(&mut self.scratch));
    }

    /// Adds uniform·small to the sum.
    #[inline(always)]
    pub(crate) fn add_product(&mut self, uniform: &Uniform, small: &Small) {
        assert!(self.products < MOST_PRODUCTS, "the sum would be inexact");
        self.load(
            #[inline(always)]
            |k| small[k].into(),
        );
        let Spectra { small, sums } = &mut *self.spectra;
        for (sum, limb) in sums.iter_mut().zip(&*uniform.0) {
            let step = match self.products {
                0 => Pointwise::Product(&limb.0, &small.0),
                _ => Pointwise::PlusProduct(&limb.0, &small.0),
            };
            pointwise(self.instructions, &mut sum.0, step);
        }
        self.products += 1;
    }

    /// Adds the sum of one product or more to `total`, and starts a new sum.
    #[inline(always)]
    pub(crate) fn drain_into(&mut self, total: &mut Polynomial) {
        assert!(std::mem::take(&mut self.products) > 0);
        let Transform { plan, twist } = &*TRANSFORM;
        for sum in &mut self.spectra.sums {
            plan.inv(&mut sum.0, PodStack::new(&mut self.scratch));
            pointwise(
                self.instructions,
                &mut sum.0,
                Pointwise::TimesConjugate(&twist.0),
            );
        }
        let [low, high] = &self.spectra.sums;
        let join =
            |low, high| ONE.wrapping_mul(nearest(low).wrapping_add(nearest(high) << LOW_BITS));
        let (first, second) = total.split_at_mut(HALF);
        for k in 0..HALF {
            let (low, high) = (low.0[k], high.0[k]);
            first[k] = first[k].wrapping_add(join(low.re, high.re));
            second[k] = second[k].wrapping_add(join(low.im, high.im));
        }
    }
}

/// Its small factors are secrets.
impl Drop for ProductSum {
    fn drop(&mut self) {
        let Spectra { small, sums } = &mut *self.spectra;
        for spectrum in sums.iter_mut().chain([small]) {
            bytemuck::cast_slice_mut::<_, u64>(&mut spectrum.0).zeroize();
        }
        bytemuck::cast_slice_mut::<_, u64>(&mut self.scratch).zeroize();
    }
}

/// The nearest whole number, modulo 2⁶⁴, to a value of under 2⁵¹ either way. Adding 1.5·2⁵² leaves
/// no room for a fraction, and the number in the lowest bits.
#[inline(always)]
fn nearest(value: f64) -> u64 {
    const SHIFT: f64 = (3u64 << 51) as f64;
    debug_assert!((value + SHIFT - SHIFT - value).abs() < 0.125, "{value}");
    (value + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits())
}
