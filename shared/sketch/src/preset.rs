//! The rules that choose parameters.

use crate::parameters::layout::anchored_slots;
use crate::parameters::values::{Loci, Values};
use crate::{Ambiguous, Overrides, ParameterError, Parameters, Strand};

/// How many hashes `auto` aims to keep of the longest entry, and how many bases `paper` uses.
const TARGET_LENGTH: u64 = 20_000;
/// With five slots for each kept k-mer, about 18% of the longest entry's slots are set.
const SLOTS_PER_KMER: u64 = 5;
/// `outbreak` has an anchor every 1,000 bases, or oftener to have this many, down to every 100.
const FEWEST_ANCHORS: u64 = 1_500;
/// With ten buckets for each locus, nine loci in ten have one to themselves.
const BUCKETS_PER_LOCUS: u64 = 10;
/// Where the largest filter would have fewer than half as many, `outbreak` keeps fewer anchors.
const MOST_ANCHORS: u64 = 12_000;

/// A rule that chooses parameters from the lengths of the entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// A sample of the k-mers of the whole sequence, the same for either strand. Two files of one
    /// genome then match, wherever each starts and whichever strand it gives.
    #[default]
    Auto,
    /// The SIG-DB paper's: every k-mer of 8 bases in the first 20,000, as it is written.
    Paper,
    /// Loci from assemblies, which tell isolates apart that differ in only a few bases. A search then
    /// gives allele distances in place of similarities.
    Outbreak,
}

impl Preset {
    /// The values that this preset gives whatever the entries are.
    pub fn fixed_values(self) -> Overrides {
        let paper = self == Self::Paper;
        let (strand, ambiguous) = match paper {
            true => (Strand::Forward, Ambiguous::Keep),
            false => (Strand::Canonical, Ambiguous::Skip),
        };
        Overrides {
            k: paper.then_some(8),
            scaled: paper.then_some(1),
            filter_bits: None,
            hashes: Some(1),
            max_bases: Some(paper.then_some(TARGET_LENGTH)),
            strand: Some(strand),
            ambiguous: Some(ambiguous),
        }
    }

    /// The parameters for a database whose longest entry has `longest` bases. Values that
    /// `overrides` sets are used as they are, and the others are worked out to suit them. For
    /// [`Self::Outbreak`], give the length of a typical entry instead.
    ///
    /// Fails if a value is outside its limits, as when a small `scaled` would need too large a
    /// filter.
    pub fn parameters(
        self,
        longest: u64,
        overrides: &Overrides,
    ) -> Result<Parameters, ParameterError> {
        let fixed = self.fixed_values();
        let max_bases = overrides.max_bases.or(fixed.max_bases).flatten();
        let longest = longest.min(max_bases.unwrap_or(u64::MAX)).max(1);
        let derived = match self {
            Self::Auto => for_kmers(longest, overrides.scaled),
            Self::Paper => Values {
                filter_bits: SLOTS_PER_KMER.saturating_mul(longest),
                ..Values::BASE
            },
            Self::Outbreak => for_loci(longest, overrides.scaled),
        };
        overrides.over(fixed.over(derived)).try_into()
    }
}

fn for_kmers(longest: u64, scaled: Option<u64>) -> Values {
    let scaled = scaled.unwrap_or(longest.div_ceil(TARGET_LENGTH));
    let kept = longest.div_ceil(scaled.max(1));
    Values {
        k: if longest <= 100_000 { 15 } else { 21 },
        scaled,
        filter_bits: SLOTS_PER_KMER.saturating_mul(kept).max(16_384),
        ..Values::BASE
    }
}

fn for_loci(typical_bases: u64, scaled: Option<u64>) -> Values {
    let usual = (typical_bases / FEWEST_ANCHORS).clamp(100, 1_000);
    let scaled = scaled.unwrap_or(usual.max(typical_bases.div_ceil(MOST_ANCHORS)));
    let anchors = (typical_bases / scaled.max(1)).clamp(FEWEST_ANCHORS / 10, MOST_ANCHORS);
    Values {
        k: 21,
        scaled,
        filter_bits: anchored_slots(2 * anchors * BUCKETS_PER_LOCUS)
            .min(Parameters::MAX_FILTER_BITS.into()),
        loci: Some(Loci::Anchored),
        typical_bases: Some(typical_bases),
        tidying: Some(1),
        ..Values::BASE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(preset: Preset, longest: u64, overrides: Overrides) -> (usize, u64, u32) {
        let chosen = preset.parameters(longest, &overrides).unwrap();
        (chosen.k(), chosen.scaled(), chosen.filter_bits())
    }

    #[test]
    fn presets_follow_the_longest_entry() {
        let none = Overrides::default();
        assert_eq!(sizes(Preset::Auto, 1_000, none), (15, 1, 16_384));
        assert_eq!(sizes(Preset::Auto, 100_000, none), (15, 5, 100_000));
        assert_eq!(sizes(Preset::Auto, 100_001, none), (21, 6, 83_335));
        assert_eq!(sizes(Preset::Paper, 100, none), (8, 1, 500));
        assert_eq!(sizes(Preset::Paper, 5_000_000, none), (8, 1, 100_000));
    }

    #[test]
    fn derived_values_follow_the_overrides() {
        let scaled = Overrides {
            scaled: Some(100),
            ..Default::default()
        };
        assert_eq!(sizes(Preset::Auto, 5_000_000, scaled), (21, 100, 250_000));
        let cut = Overrides {
            max_bases: Some(Some(30_000)),
            ..Default::default()
        };
        assert_eq!(sizes(Preset::Auto, 5_000_000, cut), (15, 2, 75_000));
        assert_eq!(sizes(Preset::Paper, 5_000_000, cut), (8, 1, 150_000));
    }

    #[test]
    fn values_outside_the_limits_are_named() {
        let zero = Overrides {
            scaled: Some(0),
            ..Default::default()
        };
        let error = Preset::Auto.parameters(10, &zero).unwrap_err();
        assert_eq!(
            error.to_string(),
            "scaled is 0, but must be from 1 to 4294967295"
        );

        let mut json =
            serde_json::to_value(Preset::Auto.parameters(10, &Overrides::default()).unwrap())
                .unwrap();
        json["filter_bits"] = (1u64 << 40).into();
        let error = serde_json::from_value::<Parameters>(json).unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("filter_bits is 1099511627776")
        );
    }
}
