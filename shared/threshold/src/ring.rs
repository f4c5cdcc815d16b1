//! The ring Z\[X\] / (X²⁰⁴⁸ + 1) modulo q = 2³², in which commitments and queries are.

use std::array;
use std::sync::LazyLock;

use sigdb_lattice::Stream;
use tfhe_ntt::native32::Plan32;
use zeroize::Zeroizing;

use crate::tag::{LANES, Lanes};

pub(crate) const DEGREE: usize = 2048;
pub(crate) const POLYNOMIAL_BYTES: usize = 4 * DEGREE;
/// A block gives each of its slots a coefficient for each lane.
pub(crate) const BLOCK_SLOTS: usize = DEGREE / LANES;

/// Coefficients from X⁰ up.
pub(crate) type Polynomial = [u32; DEGREE];
pub(crate) type PolynomialBytes = [u8; POLYNOMIAL_BYTES];

/// aⱼ, under which block j is encrypted. It is the same for everyone.
pub(crate) fn for_block(j: usize) -> Polynomial {
    read(&Stream::public("sigdb threshold block 1", &[], j).bytes())
}

/// a_key, by which a commitment is hidden.
pub(crate) fn for_key() -> Polynomial {
    read(&Stream::public("sigdb threshold key 1", &[], 0).bytes())
}

#[inline(always)]
pub(crate) fn read(bytes: &PolynomialBytes) -> Polynomial {
    array::from_fn(|k| u32::from_le_bytes(bytes.as_chunks().0[k]))
}

pub(crate) fn write(polynomial: &Polynomial, bytes: &mut PolynomialBytes) {
    for (word, coefficient) in bytes.as_chunks_mut().0.iter_mut().zip(polynomial) {
        *word = coefficient.to_le_bytes();
    }
}

/// A polynomial whose coefficients are −1, 0 or 1.
pub(crate) type Ternary = Zeroizing<[i8; DEGREE]>;

#[inline(always)]
pub(crate) fn ternary(stream: &mut Stream) -> Ternary {
    let mut secret = Zeroizing::new([0; DEGREE]);
    stream.ternary(&mut secret);
    secret
}

/// −1 becomes q − 1.
pub(crate) fn widened(small: &[i8; DEGREE]) -> Zeroizing<Polynomial> {
    Zeroizing::new(small.map(|coefficient| coefficient as u32))
}

static PLAN: LazyLock<Plan32> =
    LazyLock::new(|| Plan32::try_new(DEGREE).expect("it is a power of two"));

/// A polynomial's transforms modulo three primes, under which products are taken number by number.
pub(crate) struct Transformed(Zeroizing<[Polynomial; 3]>);

impl Transformed {
    pub(crate) fn of(f: &Polynomial) -> Self {
        let mut transforms = Zeroizing::new([[0; DEGREE]; 3]);
        let [a, b, c] = &mut *transforms;
        PLAN.fwd(f, a, b, c);
        Self(transforms)
    }
}

/// uniform·secret + e, with the next error of `stream`. To anyone without the secret, it looks uniform.
pub(crate) fn noisy_product(
    uniform: &Polynomial,
    Transformed(secret): &Transformed,
    stream: &mut Stream,
) -> Polynomial {
    let (mut product, mut errors) = ([0; DEGREE], Zeroizing::new([0; DEGREE]));
    let [a, b, c] = &mut *Transformed::of(uniform).0;
    PLAN.ntt_0().mul_assign_normalize(a, &secret[0]);
    PLAN.ntt_1().mul_assign_normalize(b, &secret[1]);
    PLAN.ntt_2().mul_assign_normalize(c, &secret[2]);
    PLAN.inv(&mut product, a, b, c);
    stream.errors(&mut errors);
    for (coefficient, &error) in product.iter_mut().zip(&*errors) {
        *coefficient = coefficient.wrapping_add_signed(error.into());
    }
    product
}

/// A polynomial, followed by its negative. Its product with X^−k is then the 2,048 numbers from the kth on.
#[repr(align(64))]
pub(crate) struct Shifts([Polynomial; 2]);

impl Shifts {
    #[inline(always)]
    pub(crate) fn of(f: &Polynomial) -> Self {
        Self([*f, f.map(u32::wrapping_neg)])
    }

    /// Adds f·d̄ to `total`, for a block d with these slots: f·X^−8i for each slot i.
    #[inline(always)]
    pub(crate) fn add_to(&self, total: &mut Polynomial, slots: &[u8]) {
        // So many coefficients stay in registers while every slot is added to them.
        const HELD: usize = 64;
        for (first, part) in (0..DEGREE)
            .step_by(HELD)
            .zip(total.as_chunks_mut::<HELD>().0)
        {
            let mut sums = *part;
            for &slot in slots {
                let shifted = &self.0.as_flattened()[first + LANES * usize::from(slot)..][..HELD];
                for (sum, &coefficient) in sums.iter_mut().zip(shifted) {
                    *sum = sum.wrapping_add(coefficient);
                }
            }
            *part = sums;
        }
    }
}

/// A polynomial f, laid out to give the first coefficients of its products with many others.
///
/// Coefficient k of f·g is Σ gᵢ·f₍ₖ₋ᵢ₎, where f₍₋ₘ₎ is −f₍₂₀₄₈₋ₘ₎. So this holds f₇, f₆, … f₍₋₂₀₄₇₎.
pub(crate) struct Factor(Zeroizing<Vec<u32>>);

impl Factor {
    pub(crate) fn new(f: &Polynomial) -> Self {
        let wrapped = f[1..]
            .iter()
            .rev()
            .map(|coefficient| coefficient.wrapping_neg());
        Self(Zeroizing::new(
            f[..LANES].iter().rev().copied().chain(wrapped).collect(),
        ))
    }

    /// The first coefficients of its product with g. Their time depends on neither polynomial.
    #[inline(always)]
    pub(crate) fn times(&self, g: impl Fn(usize) -> u32) -> Lanes {
        let (f, mut sums) = (&self.0[..DEGREE + LANES - 1], [0u32; LANES]);
        for i in 0..DEGREE {
            let g = g(i);
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = sum.wrapping_add(g.wrapping_mul(f[i + LANES - 1 - k]));
            }
        }
        sums
    }
}
