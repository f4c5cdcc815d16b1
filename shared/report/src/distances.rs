//! What all of a query's allele distances say together.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use sigdb_sketch::{Comparison, Gate};

use crate::Match;

pub(crate) const USUAL_RADIUS: u32 = Gate::USUAL_RADIUS;
/// Each distance up to here has a bar of its own. The others end at [`WIDE_BARS`].
const NARROW_BARS: u32 = 20;
const WIDE_BARS: [u32; 8] = [30, 50, 100, 200, 500, 1_000, 2_000, u32::MAX];

/// The greatest distance that counts as just past this radius.
pub(crate) fn farthest_near(radius: u32) -> u32 {
    radius.saturating_add((radius / 2).max(3))
}

/// The distances of all entries, whether or not their matches are kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Distances {
    /// How many entries have each.
    entries: BTreeMap<u32, usize>,
    /// How many have none.
    pub(crate) unjudged: usize,
    /// Of those, how many are too poor to show anything.
    pub(crate) blind: usize,
    /// Of the others, how many were seen to have each number of differences.
    doubtful: BTreeMap<u32, usize>,
    pub(crate) nearest: Option<Comparison>,
    /// Whether any entry's alleles agree with the query's.
    pub(crate) agrees: bool,
    /// Whether any may be off.
    pub(crate) has_estimates: bool,
}

impl Distances {
    /// Counts an entry, which has this match by this comparison.
    pub(crate) fn add(&mut self, row: &Match, comparison: Comparison) {
        self.agrees |= comparison.agrees;
        if let Some(least) = row.least {
            *self.doubtful.entry(least).or_default() += 1;
        }
        let Some(distance) = row.allele_distance else {
            return self.unjudged += 1;
        };
        *self.entries.entry(distance).or_default() += 1;
        self.has_estimates |= !comparison.is_exact();
        let rank = |of: &Comparison| (of.distance, std::cmp::Reverse(of.shared_loci));
        if self
            .nearest
            .is_none_or(|nearest| rank(&comparison) < rank(&nearest))
        {
            self.nearest = Some(comparison);
        }
    }

    pub(crate) fn nearest(&self) -> Option<u32> {
        self.nearest?.distance
    }

    /// How many entries are not judged, and may be within this radius.
    pub(crate) fn may_be_within(&self, radius: u32) -> usize {
        self.doubtful.range(..=radius).map(|(_, count)| count).sum()
    }

    pub(crate) fn between(&self, least: u32, most: u32) -> usize {
        self.entries
            .range(least..=most)
            .map(|(_, count)| count)
            .sum()
    }
}

/// The bars for a page, each with its label, its entries and its height from 0 to 1, and how many of
/// them lie within `threshold`. Heights go by the logarithm, since the few near entries matter most.
/// Unless the search `sees_beyond` the threshold, the bars end there.
pub(crate) fn histogram(all: &Distances, threshold: u32, sees_beyond: bool) -> Value {
    let largest = all.entries.keys().last().copied().unwrap_or(0);
    let farthest = if sees_beyond {
        largest.max(threshold).max(NARROW_BARS)
    } else {
        threshold
    };
    let mut ends = Vec::from_iter((0..=NARROW_BARS).chain(WIDE_BARS).chain([threshold]));
    ends.sort_unstable();
    ends.dedup();

    let (mut bars, mut start) = (Vec::new(), 0);
    for &end in &ends {
        let label = match end {
            _ if start == end => start.to_string(),
            u32::MAX => format!("≥{start}"),
            _ => format!("{start}–{end}"),
        };
        bars.push((label, all.between(start, end)));
        if end >= farthest {
            break;
        }
        start = end + 1;
    }
    bars.extend((all.unjudged > 0).then(|| ("none".into(), all.unjudged)));

    let height = |entries: usize| (entries as f64).ln_1p();
    let tallest = height(bars.iter().map(|&(_, entries)| entries).fold(1, usize::max));
    let bars = bars.iter().map(|(label, entries)| json!({"label": label, "entries": entries, "height": height(*entries) / tallest}));
    json!({
        "bars": Vec::from_iter(bars),
        "threshold": threshold,
        "within": ends.partition_point(|&end| end <= threshold),
    })
}
