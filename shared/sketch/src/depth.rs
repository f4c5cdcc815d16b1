//! How deeply a sample's reads cover its genome, and so which of their k-mers are errors.
//!
//! A true k-mer is read about as often as the depth, and a misread one once or twice. So the number of
//! k-mers that were seen n times falls from n = 1, and rises again to a peak at the depth. Those before
//! the valley between are errors.

use std::collections::{BTreeMap, HashMap};

/// The most k-mers that are counted. Past that, half are dropped, by their hashes.
const MOST_KMERS: usize = 1 << 15;
/// With less of all sightings than this past the valley, what is there is repeats and no genome.
const LEAST_SOLID: f64 = 0.2;
/// A least count suits if it leaves so few errors for each true k-mer.
const FEW_ERRORS: f64 = 0.02;

/// What a sample's reads show about the [least count](crate::Sketcher::new) for their k-mers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Depth {
    /// How often a true k-mer is usually seen. There is none if the reads are too few, or from too
    /// mixed a sample, for true k-mers to stand out from errors. All then count as true.
    pub typical: Option<u64>,
    /// The lowest least count that leaves few errors.
    pub suited: u64,
    /// With the least count that was used, the share of the filter's k-mers that are errors.
    pub errors: f64,
    /// With that count, the share of the true k-mers that were dropped.
    pub lost: f64,
}

/// Counts how often each of a sample of the k-mers is seen, in bounded memory.
#[derive(Default)]
pub(crate) struct KmerSpectrum {
    counts: HashMap<u64, u64>,
    /// Only hashes that end in so many zero bits are counted.
    zeros: u32,
}

impl KmerSpectrum {
    pub(crate) fn add(&mut self, hash: u64) {
        if hash.trailing_zeros() >= self.zeros {
            *self.counts.entry(hash).or_default() += 1;
            if self.counts.len() > MOST_KMERS {
                self.zeros += 1;
                self.counts
                    .retain(|hash, _| hash.trailing_zeros() >= self.zeros);
            }
        }
    }

    pub(crate) fn depth(&self, min_count: u64) -> Depth {
        let mut by_count = BTreeMap::<u64, u64>::new();
        for &count in self.counts.values() {
            *by_count.entry(count).or_default() += 1;
        }
        let seen = |times| by_count.get(&times).copied().unwrap_or(0);
        let at_least = |least: u64| by_count.range(least..);
        let from = |least| at_least(least).map(|(_, kmers)| kmers).sum::<u64>() as f64;
        let sightings = |least| at_least(least).map(|(n, kmers)| n * kmers).sum::<u64>() as f64;

        let valley = (1..).find(|&times| seen(times) <= seen(times + 1));
        let valley = valley.filter(|&valley| sightings(valley) > LEAST_SOLID * sightings(1));
        // Errors fall away steeply. A shallow dip is the luck of a few reads.
        let least_true = valley
            .filter(|&valley| seen(1) > 2 * seen(valley))
            .unwrap_or(1);
        let solid = from(least_true);
        let errors = |least: u64| (from(least) - solid).max(0.0);
        let mut counts = at_least(least_true).map(|(&times, _)| times);
        Depth {
            typical: valley.and_then(|_| counts.find(|&times| 2.0 * from(times + 1) <= solid)),
            suited: (1..least_true)
                .find(|&least| errors(least) <= FEW_ERRORS * solid)
                .unwrap_or(least_true),
            errors: errors(min_count) / from(min_count).max(1.0),
            lost: (solid - from(min_count.max(least_true))) / solid.max(1.0),
        }
    }
}
