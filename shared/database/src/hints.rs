//! Hints: work for the `lwe` scheme that is the same for every query, done once and stored.
//!
//! A chunk's hints are one file, which is named after the chunk, since nothing else goes into them.
//! SHA-256 of the two would take from a quarter as long as scoring them to twice as long, by the
//! processor. So the manifest holds one far quicker checksum of both, which also ties them together.

use serde::{Deserialize, Serialize};
use sigdb_lwe::{Hints, Kernel};
use sigdb_sketch::{Filter, Parameters};

/// Up to here a hint is worked out about as fast as a disk gives it, and is over six times the size
/// of its filter.
const MOST_SLOTS_WITHOUT: u32 = 16_384;

/// Whether a database stores each entry's *hint*: 13,568 bytes of work done in advance, or twice that
/// for loci, which make a search under the `lwe` scheme several times as fast.
/// Without them the scores are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Hinting {
    /// Where that is quicker than working them out: for filters of over 16,384 slots.
    #[default]
    Auto,
    /// Whatever the size of the filters.
    Always,
    /// Not at all, which saves their room.
    Never,
}

impl Hinting {
    /// Whether this stores the hints of filters with these parameters.
    pub fn stores(self, parameters: &Parameters) -> bool {
        match self {
            Self::Auto => parameters.filter_bits() > MOST_SLOTS_WITHOUT,
            Self::Always => true,
            Self::Never => false,
        }
    }
}

/// Works out the hints of these filters, in order: one for each of their
/// [sections](Parameters::sections). Panics unless they were made with `parameters`.
pub fn hints_for(parameters: &Parameters, filters: &[Filter], kernel: Kernel) -> Hints {
    let rows = Vec::from_iter(filters.iter().map(Filter::words));
    Hints::of_sections(&rows, &parameters.sections(), kernel)
}
