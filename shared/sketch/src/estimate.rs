//! From counts of slots to counts of k-mers, and the chance of an intersection.
//! docs/protocol.md derives the formulas.

use crate::{Composition, Parameters, Strand};

/// The chance that two bases of unrelated DNA agree. It would be 0.25 if bases were uniform and
/// independent, but genomes use some bases, and some short runs of them, more than others.
const BASES_AGREE: f64 = 0.28;
/// Where unrelated sequences share more of their k-mers than this, ANI and p-value mean nothing.
const MOST_SHARED_BY_CHANCE: f64 = 0.01;
/// An estimate means nothing if chance alone gives a containment a larger standard error than this.
const MOST_ERROR: f64 = 0.3;
/// A p-value below this may be significant.
const SMALL: f64 = 0.01;

/// How alike a query and an entry are, in k-mers.
///
/// Different k-mers can set the same slot, so even unrelated filters overlap. These estimates take
/// such collisions out, which leaves unrelated sequences near 0 if k is large enough.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Of the k-mers that either has, the share that both have.
    pub jaccard: f64,
    /// The share of the query's k-mers that the entry has.
    pub containment_query: f64,
    /// The share of the entry's k-mers that the query has.
    pub containment_entry: f64,
    /// Average nucleotide identity: the share of bases that agree, estimated as the k-th root of
    /// the larger containment. It means something only if `p_value` shows that the two are related.
    pub ani: f64,
    /// The chance of at least so large an intersection between unrelated sequences. It is `None` if
    /// k is so small that those would share over 1% of their k-mers.
    pub p_value: Option<f64>,
    /// The intersection that unrelated sequences with these magnitudes have on average.
    pub by_chance: f64,
}

/// Makes the [`Estimate`]s of one query, with p-values that allow for its [`Composition`].
pub struct Estimator {
    parameters: Parameters,
    repeats: f64,
    /// The share of the query's k-mers in each skewed class, and the chance that a given place of an
    /// unrelated entry has a given one of them.
    skewed: Vec<(f64, f64)>,
}

impl Estimator {
    /// An estimator for a query of this composition.
    pub fn new(parameters: &Parameters, composition: Composition) -> Self {
        let skewed = composition.skewed(parameters.k()).into_iter();
        Self {
            parameters: *parameters,
            repeats: composition.repeats(),
            skewed: skewed.filter(|&(share, _)| share > 0.0).collect(),
        }
    }

    /// The estimate from the number of slots set in both filters, in the query's and in the
    /// entry's.
    ///
    /// Gives `None` if no filters could give these counts, or if they leave too little to judge by:
    /// when one filter is nearly full, say, it seems to contain everything.
    pub fn estimate(&self, intersection: u32, query: u32, entry: u32) -> Option<Estimate> {
        let parameters = &self.parameters;
        let [m, i, q, d] = [parameters.filter_bits(), intersection, query, entry].map(f64::from);
        if i > q.min(d) || q + d - i >= m {
            return None;
        }
        // A k-mer leaves a given slot clear with the chance e^log_miss.
        let log_miss = (-1.0 / m).ln_1p() * f64::from(parameters.hashes());
        let kmers = |slots: f64| (-slots / m).ln_1p() / log_miss;
        let (in_query, in_entry) = (kmers(q), kmers(d));
        let shared = match i == q.min(d) {
            true => in_query.min(in_entry),
            false => (in_query + in_entry - kmers(q + d - i)).max(0.0),
        };
        let share_of = |all: f64| match shared > 0.0 {
            true => (shared / all).min(1.0),
            false => 0.0,
        };

        let (common, testable) = self.common_by_chance(in_query, in_entry);
        let by_chance = q
            + d
            + m * (log_miss * (in_query + in_entry - common.min(in_query.min(in_entry)))).exp_m1();

        let estimate = Estimate {
            jaccard: share_of(in_query.max(in_entry) + (in_query.min(in_entry) - shared)),
            containment_query: share_of(in_query),
            containment_entry: share_of(in_entry),
            ani: share_of(in_query.min(in_entry)).powf(1.0 / parameters.k() as f64),
            p_value: testable.then(|| upper_tail(i, q, d, by_chance)),
            by_chance,
        };
        // Each slot of the smaller filter is in the larger by chance, as often as that is full.
        let (few, fill) = (q.min(d), q.max(d) / m);
        let blurred = few > 0.0 && fill > MOST_ERROR.powi(2) * few * (1.0 - fill);
        (!blurred || estimate.p_value.is_some_and(|p| p < SMALL)).then_some(estimate)
    }

    /// How many kept k-mers unrelated sequences with so many would share, and whether k is large
    /// enough for a p-value.
    fn common_by_chance(&self, in_query: f64, in_entry: f64) -> (f64, bool) {
        let strands = match self.parameters.strand() {
            Strand::Canonical => 2.0,
            Strand::Forward => 1.0,
        };
        // The places in a sequence at which a k-mer could stand, for each one that it keeps.
        let places = strands * self.parameters.scaled() as f64;
        let kmers_agree = |bases_agree: f64| places * bases_agree.powi(self.parameters.k() as i32);
        if in_query.max(in_entry) * kmers_agree(BASES_AGREE) > MOST_SHARED_BY_CHANCE {
            // Where k is that small, a sequence has a large share of all possible k-mers, so the
            // uneven use of bases matters little.
            return (in_query * in_entry * kmers_agree(0.25), false);
        }
        let found = |&(share, chance): &(f64, f64)| -share * (-in_entry * places * chance).exp_m1();
        let skewed = in_query * self.skewed.iter().map(found).sum::<f64>();
        let ordinary = in_query * in_entry * kmers_agree(BASES_AGREE);
        // There are few simple repeats, so an entry that is as repetitive may well have the same.
        let repeats = self.repeats * in_query.min(in_entry);
        (ordinary.max(skewed + repeats), true)
    }
}

/// The chance that random sets of q and d slots have at least i in common, in a filter of just
/// the size that makes `expected` the mean: the tail of a hypergeometric distribution.
fn upper_tail(i: f64, q: f64, d: f64, expected: f64) -> f64 {
    let m = (q * d / expected).round().max(q.max(d));
    if i <= (q + d - m).max(0.0) {
        return 1.0;
    }
    let ln_choose =
        |n: f64, k: f64| libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
    let chance = |x: f64| (ln_choose(q, x) + ln_choose(m - q, d - x) - ln_choose(m, d)).exp();
    // chance(x + 1) / chance(x)
    let ratio = |x: f64| (q - x) * (d - x) / ((x + 1.0) * (m - q - d + x + 1.0));

    // Sum away from the mean, where the terms fall quickly.
    let upwards = i > expected;
    let mut x = if upwards { i } else { i - 1.0 };
    let (mut term, mut sum) = (chance(x), 0.0);
    while term > sum * 1e-12 {
        sum += term;
        (term, x) = match upwards {
            true => (term * ratio(x), x + 1.0),
            false => (term / ratio(x - 1.0), x - 1.0),
        };
    }
    if upwards { sum } else { 1.0 - sum }.clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Overrides, Preset};

    /// With the parameters that `preset` has for this length.
    fn estimator(preset: Preset, longest: u64) -> Estimator {
        let parameters = preset.parameters(longest, &Overrides::default()).unwrap();
        Estimator::new(&parameters, Composition::default())
    }

    #[test]
    fn the_tail_is_the_hypergeometric_one() {
        // Sets of 4 and 3 among 10 have 0, 1, 2, 3 in common in 20, 60, 36, 4 of 120 ways.
        for (i, ways) in [(0.0, 120.0), (1.0, 100.0), (2.0, 40.0), (3.0, 4.0)] {
            assert!((upper_tail(i, 4.0, 3.0, 1.2) - ways / 120.0).abs() < 1e-12);
        }
    }

    #[test]
    fn collisions_alone_give_no_similarity() {
        let large = estimator(Preset::Auto, 5_000_000);
        let estimate = large.estimate(3240, 18_000, 18_000).unwrap();
        assert!(estimate.jaccard < 1e-6);
        assert!((0.45..0.55).contains(&estimate.p_value.unwrap()));
    }

    #[test]
    fn a_contained_query_has_full_containment_and_identity() {
        let middling = estimator(Preset::Auto, 20_000);
        let estimate = middling.estimate(900, 900, 18_000).unwrap();
        assert_eq!((estimate.containment_query, estimate.ani), (1.0, 1.0));
        assert!((estimate.containment_entry - 904.07 / 19_845.0).abs() < 1e-5);
        assert!(estimate.p_value.unwrap() < 1e-100);
    }

    #[test]
    fn small_kmers_have_no_p_value_and_full_filters_no_estimate() {
        let paper = estimator(Preset::Paper, 20_000);
        assert_eq!(paper.estimate(4822, 13_329, 14_496).unwrap().p_value, None);
        assert_eq!(paper.estimate(10, 100_000, 10), None);
    }

    #[test]
    fn a_containment_that_chance_would_give_is_no_estimate() {
        let small = estimator(Preset::Auto, 2_000);
        let large = estimator(Preset::Auto, 5_000_000);
        assert_eq!(small.estimate(480, 480, 16_375), None);
        assert!(small.estimate(360, 480, 12_288).unwrap().containment_query < 0.01);
        assert_eq!(small.estimate(479, 480, 16_375), None);
        assert_eq!(small.estimate(465, 480, 16_000).unwrap().jaccard, 0.0);
        // Two slots are both among 18% of all once in 30 times, and three once in 170.
        assert_eq!(large.estimate(2, 18_000, 2), None);
        assert!(large.estimate(3, 18_000, 3).unwrap().p_value < Some(0.01));
    }

    proptest! {
        #[test]
        fn every_value_is_a_fraction(q in 0..16_384u32, d in 0..16_384u32, tiny in 0..15u32, part in 0.0..=1.0f64) {
            let q = q >> tiny;
            let i = (f64::from(q.min(d)) * part).round() as u32;
            let estimate = estimator(Preset::Auto, 1000).estimate(i, q, d);
            prop_assert!(estimate.is_none() || q + d - i < 16_384);
            prop_assert!(estimate.is_some() || q.min(d) < 16 || q.max(d) >= 8_192);
            if let Some(e) = estimate {
                for value in [e.jaccard, e.containment_query, e.containment_entry, e.ani, e.p_value.unwrap_or(1.0)] {
                    prop_assert!((0.0..=1.0).contains(&value), "{e:?}");
                }
            }
        }
    }
}
