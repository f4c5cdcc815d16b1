//! Tags: eight numbers modulo a prime, and how one is carried by a noisy number modulo q = 2³².
//!
//! No branch or address here depends on a tag, but in [`Tag::candidates`], which the querier calls
//! once it has sent all that it will.

use std::array;
use std::iter::Sum;
use std::ops::{Add, Neg, Sub};

use subtle::{Choice, ConditionallySelectable};

pub(crate) const LANES: usize = 8;
/// t. It is prime and above any count, so every multiple of Δ that a cheat lacks is as hard to guess as Δ.
pub(crate) const PRIME: u32 = 65_521;
pub(crate) const TAG_BYTES: usize = 2 * LANES;

/// A number modulo q for each lane.
pub(crate) type Lanes = [u32; LANES];

/// Each lane is below [`PRIME`].
#[derive(Clone, Copy, Default)]
#[cfg_attr(test, derive(Debug, PartialEq, Eq, Hash))]
pub(crate) struct Tag(Lanes);

impl zeroize::DefaultIsZeroes for Tag {}

impl Tag {
    /// From 64 random bits for each lane, which leaves a bias of under 2⁻⁴⁸.
    pub(crate) fn uniform(bytes: &[u8; 8 * LANES]) -> Self {
        let lane = |k: usize| u64::from_le_bytes(bytes.as_chunks().0[k]) % u64::from(PRIME);
        Self(array::from_fn(|k| lane(k) as u32))
    }

    #[inline(always)]
    pub(crate) fn reduced(lanes: Lanes) -> Self {
        Self(lanes.map(|lane| lane % PRIME))
    }

    /// Any bytes give a tag, so the querier has nothing to check in a permit.
    pub(crate) fn from_bytes(bytes: &[u8; TAG_BYTES]) -> Self {
        let lane = |k: usize| u16::from_le_bytes(bytes.as_chunks().0[k]).into();
        Self::reduced(array::from_fn(lane))
    }

    #[inline(always)]
    pub(crate) fn to_bytes(self) -> [u8; TAG_BYTES] {
        let mut bytes = [0; TAG_BYTES];
        for (pair, lane) in bytes.as_chunks_mut().0.iter_mut().zip(self.0) {
            *pair = (lane as u16).to_le_bytes();
        }
        bytes
    }

    pub(crate) fn lanes(self) -> Lanes {
        self.0
    }

    /// Each lane times q/t, to the nearest whole number.
    pub(crate) fn scaled(self) -> Lanes {
        let prime = u64::from(PRIME);
        self.0
            .map(|lane| (((u64::from(lane) << 32) + prime / 2) / prime) as u32)
    }

    /// Each number times t/q, to the nearest whole number. That can be t itself, which is 0.
    #[inline(always)]
    pub(crate) fn rounded(lanes: Lanes) -> Self {
        let round = |lane| ((u64::from(lane) * u64::from(PRIME) + (1 << 31)) >> 32) as u32;
        Self(lanes.map(|lane| below_prime(round(lane))))
    }

    /// Every tag that these numbers could round to, if each were off by up to `doubt`.
    pub(crate) fn candidates(lanes: Lanes, doubt: u32) -> impl Iterator<Item = Self> {
        let low = Self::rounded(lanes.map(|lane| lane.wrapping_sub(doubt))).0;
        let high = Self::rounded(lanes.map(|lane| lane.wrapping_add(doubt))).0;
        let doubtful: u8 = (0..LANES).map(|k| u8::from(low[k] != high[k]) << k).sum();
        // The subsets of the doubtful lanes, counting down.
        let next = move |subset: &u8| Some(subset.checked_sub(1)? & doubtful);
        let tag = move |subset: u8| {
            Self(array::from_fn(|k| {
                [low, high][usize::from(subset >> k & 1)][k]
            }))
        };
        std::iter::successors(Some(doubtful), next).map(tag)
    }

    /// This tag, and then each that is one more `step` on.
    pub(crate) fn onwards(self, step: Self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), move |&tag| Some(tag + step))
    }
}

/// For a number below 2t.
#[inline(always)]
fn below_prime(lane: u32) -> u32 {
    lane.min(lane.wrapping_sub(PRIME))
}

impl Add for Tag {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(array::from_fn(|k| below_prime(self.0[k] + other.0[k])))
    }
}

impl Sub for Tag {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(array::from_fn(|k| {
            below_prime(self.0[k] + PRIME - other.0[k])
        }))
    }
}

impl Neg for Tag {
    type Output = Self;

    fn neg(self) -> Self {
        Self::default() - self
    }
}

impl Sum for Tag {
    fn sum<I: Iterator<Item = Self>>(tags: I) -> Self {
        tags.fold(Self::default(), Add::add)
    }
}

impl ConditionallySelectable for Tag {
    fn conditional_select(a: &Self, b: &Self, choice: Choice) -> Self {
        Self(array::from_fn(|k| {
            u32::conditional_select(&a.0[k], &b.0[k], choice)
        }))
    }
}
