//! What the profiles of one database have in common, and how much of one may be missing.

use crate::Error;
use crate::hash::{Digest, Purpose, hash, number, stream};
use crate::ring::{BLOCK_SLOTS, POLYNOMIAL_BYTES};
use crate::tag::{PRIME, Tag};

/// The choice of a profile that has nothing in a bucket.
pub const MISSING: u8 = 0;

const MOST_BUCKETS: usize = 1 << 17;
/// A count must stay below t, and can reach the number of an entry's slots.
const MOST_SLOTS: usize = PRIME as usize - 1;

/// The number of buckets and of alleles in each, and the price of missing buckets. Without one, a
/// profile that has nothing would differ from no entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub(crate) buckets: usize,
    pub(crate) price: Price,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Price {
    Counted {
        most_missing: usize,
    },
    Marked {
        typical_slots: usize,
        per_mille: usize,
    },
}

/// What is counted, over an entry's slots. A lock opens only if each of its counts is small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    /// The buckets in which the query has another allele.
    Differences = 0,
    /// The marked buckets in which the query has none.
    Absences = 1,
}

impl Shape {
    /// About how many of a typical entry's buckets are marked. More would measure the missing share more
    /// closely, and make locks longer.
    pub const MARKS: usize = 512;

    /// For profiles that fill nearly every bucket, with 31 alleles in each. A query that lacks more than
    /// `most_missing` buckets opens nothing, and no such entry opens.
    ///
    /// Fails unless there are from 1 to 65,520 buckets, and more than `most_missing`.
    pub fn counted(buckets: usize, most_missing: usize) -> Result<Self, Error> {
        let price = Price::Counted { most_missing };
        let fits = most_missing < buckets && buckets <= MOST_SLOTS;
        fits.then_some(Self { buckets, price })
            .ok_or(Error::Limit("number of loci"))
    }

    /// For profiles that fill about `typical_slots` of many buckets, with 7 alleles in each. Each permit *marks*
    /// some buckets at random, and an entry opens only if the query lacks at most `per_mille` thousandths
    /// of its marked ones. No entry opens that has under half of the typical slots, or under 256, and
    /// none that differs in over a quarter of its own.
    ///
    /// Fails unless there are from 1 to 131,072 buckets, and at most half may be lacking.
    pub fn marked(buckets: usize, typical_slots: usize, per_mille: usize) -> Result<Self, Error> {
        let typical_slots = typical_slots.clamp(Self::MARKS, MOST_SLOTS);
        let price = Price::Marked {
            typical_slots,
            per_mille,
        };
        let fits = (1..=MOST_BUCKETS).contains(&buckets) && per_mille <= 500;
        fits.then_some(Self { buckets, price })
            .ok_or(Error::Limit("number of loci"))
    }

    /// The choices in a profile.
    pub fn buckets(&self) -> usize {
        self.buckets
    }

    /// The greatest choice.
    pub fn alleles(&self) -> u8 {
        self.leaves() as u8 - 1
    }

    /// Whether an entry with so many slots can ever open.
    pub fn admits(&self, slots: usize) -> bool {
        match self.price {
            Price::Counted { most_missing } => slots + most_missing >= self.buckets,
            Price::Marked { typical_slots, .. } => {
                (typical_slots / 2..=MOST_SLOTS).contains(&slots)
            }
        }
    }

    /// The bytes in an entry's commitment.
    pub fn commitment_bytes(&self) -> usize {
        self.counts().len() * POLYNOMIAL_BYTES
    }

    /// The bits in a choice.
    pub(crate) fn height(&self) -> usize {
        match self.price {
            Price::Counted { .. } => 5,
            Price::Marked { .. } => 3,
        }
    }

    /// The number of choices. Every value of those bits is one, so a cheat has no other.
    pub(crate) fn leaves(&self) -> usize {
        1 << self.height()
    }

    pub(crate) fn counts(&self) -> &'static [Count] {
        match self.price {
            Price::Counted { .. } => &[Count::Differences],
            Price::Marked { .. } => &[Count::Differences, Count::Absences],
        }
    }

    /// A bucket's slots under this count. Absences don't tell its alleles apart.
    pub(crate) fn width(&self, count: Count) -> usize {
        match count {
            Count::Differences => self.alleles().into(),
            Count::Absences => 1,
        }
    }

    pub(crate) fn blocks(&self, count: Count) -> usize {
        (self.buckets * self.width(count)).div_ceil(BLOCK_SLOTS)
    }

    /// The rows of the lock on the pass key: one for each number of buckets that a query may lack.
    pub(crate) fn pass_rows(&self) -> usize {
        match self.price {
            Price::Counted { most_missing } => most_missing + 1,
            Price::Marked { .. } => 0,
        }
    }

    /// Whether each bucket is marked, under a permit that names this seed.
    pub(crate) fn marks(&self, seed: &Digest) -> Vec<bool> {
        let Price::Marked { typical_slots, .. } = self.price else {
            return vec![false; self.buckets];
        };
        let mut draws = stream(Purpose::Marks, &[seed]);
        let is_marked = |_| draws.word() % (typical_slots as u64) < Self::MARKS as u64;
        (0..self.buckets).map(is_marked).collect()
    }

    /// The most differences that may open an entry with so many slots, whatever the terms allow. Where buckets are
    /// marked, a query that guessed every allele would otherwise open a short entry.
    pub(crate) fn most_differences(&self, slots: usize) -> usize {
        match self.price {
            Price::Counted { .. } => slots,
            Price::Marked { .. } => slots / 4,
        }
    }

    /// How many absences open an entry with so many marks. Locks have one length, so an entry with
    /// over a quarter more marks than is typical is allowed no more.
    pub(crate) fn most_absences(&self, marks: usize) -> usize {
        match self.price {
            Price::Counted { .. } => 0,
            Price::Marked { per_mille, .. } => marks.min(Self::MARKS * 5 / 4) * per_mille / 1_000,
        }
    }

    /// The variance of the noise between β and C·s, for an entry with the most slots.
    ///
    /// e·u and e·s each add 2,048 × 10.5 × ⅔, and each slot an error's 10.5 and a rounding's 1/12.
    pub(crate) fn variance(&self) -> usize {
        28_672 + self.buckets.min(MOST_SLOTS) * 127 / 12
    }

    /// The noise that the querier allows for: seven standard deviations.
    pub(crate) fn doubt(&self) -> u32 {
        (49 * self.variance()).isqrt() as u32
    }

    /// The tag of each slot under this count, from one party's leaves. The querier's leaf for its choice
    /// is the owner's plus Δ, and its others are the owner's. With `offset` 0 for the querier and Δ for
    /// the owner, their tags then differ by Δ just where the count goes up.
    pub(crate) fn slot_tags(
        &self,
        count: Count,
        leaves: &[Tag],
        marks: &[bool],
        offset: Tag,
    ) -> impl Iterator<Item = Tag> {
        let (buckets, width) = (leaves.chunks(self.leaves()).zip(marks), self.width(count));
        buckets.flat_map(move |(leaves, &is_marked)| {
            let missing = leaves[usize::from(MISSING)];
            leaves[1..=width].iter().map(move |&allele| match count {
                Count::Differences => -(allele + missing + offset),
                Count::Absences if is_marked => missing,
                Count::Absences => Tag::default(),
            })
        })
    }

    pub(crate) fn digest(&self) -> Digest {
        let [kind, first, second] = match self.price {
            Price::Counted { most_missing } => [0, most_missing, 0],
            Price::Marked {
                typical_slots,
                per_mille,
            } => [1, typical_slots, per_mille],
        };
        let numbers = [kind, self.buckets, first, second].map(number);
        hash(Purpose::Shape, &[numbers.as_flattened()])
    }

    /// Panics unless this is a profile of this shape.
    pub(crate) fn check(&self, choices: &[u8]) {
        let greatest = choices.iter().fold(0, |all, choice| all | choice);
        assert!(
            choices.len() == self.buckets && greatest <= self.alleles(),
            "the profile has another shape"
        );
    }
}

pub(crate) fn slots(choices: &[u8]) -> usize {
    choices
        .iter()
        .map(|&choice| usize::from(choice != MISSING))
        .sum()
}
