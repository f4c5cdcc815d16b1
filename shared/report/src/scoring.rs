//! From counts of slots to scores.

use std::collections::HashMap;

use rayon::prelude::*;
use sigdb_api::{Digest, Labels, PublicInfo};
use sigdb_sketch::{Comparison, Composition, Estimator, Parameters};

use crate::distances::Distances;
use crate::leaders::Leaders;
use crate::scores::Tally;
use crate::{Match, Origin, Scores, View};

/// The chance, over all entries together, that an unrelated one is called significant.
const SIGNIFICANCE: f64 = 0.01;

/// The entries that are scored at a time.
const BATCH: usize = 16_384;

impl Scores {
    /// The scores of entries given as (label, intersection, magnitude), unless no filters could
    /// have given those counts.
    pub fn new(
        parameters: &Parameters,
        labels: Labels,
        query: &str,
        query_magnitude: u32,
        entries: impl IntoIterator<Item = (String, u32, u32)>,
    ) -> Option<Self> {
        let entries = Vec::from_iter(entries);
        Self::within(
            &View::default(),
            parameters,
            labels,
            query,
            query_magnitude,
            entries.iter().cloned(),
        )
    }

    /// As [`Self::new`], but only the matches that `view` shows are kept. With a [`View::top`], the
    /// memory that this takes doesn't grow with the entries. It goes through them twice.
    pub fn within(
        view: &View,
        parameters: &Parameters,
        labels: Labels,
        query: &str,
        query_magnitude: u32,
        entries: impl Iterator<Item = (String, u32, u32)> + Clone,
    ) -> Option<Self> {
        let entries = entries.map(|(label, both, magnitude)| (label, [both, 0], [magnitude, 0]));
        Self::of_sections(
            view,
            parameters,
            labels,
            query,
            [query_magnitude, 0],
            entries,
        )
    }

    /// As [`Self::within`], with each count given for the first [section](Parameters::sections) and
    /// for the second, as loci need. Where there is only one section, the second count is 0.
    pub fn of_sections(
        view: &View,
        parameters: &Parameters,
        labels: Labels,
        query: &str,
        in_query: [u32; 2],
        entries: impl Iterator<Item = (String, [u32; 2], [u32; 2])> + Clone,
    ) -> Option<Self> {
        let ordinary = Composition::default();
        Self::of_composition(view, parameters, labels, query, in_query, ordinary, entries)
    }

    /// As [`Self::of_sections`], with p-values that allow for the query's composition.
    pub fn of_composition(
        view: &View,
        parameters: &Parameters,
        labels: Labels,
        query: &str,
        in_query: [u32; 2],
        composition: Composition,
        mut entries: impl Iterator<Item = (String, [u32; 2], [u32; 2])> + Clone,
    ) -> Option<Self> {
        let total = |[first, second]: [u32; 2]| first.checked_add(second);
        let query_magnitude = total(in_query)?;
        // An entry with no k-mers can't be called significant, so it doesn't raise the bar for others.
        let candidates = entries
            .clone()
            .filter(|&(_, _, magnitude)| magnitude != [0, 0])
            .count();
        let threshold = SIGNIFICANCE / candidates.max(1) as f64;
        let estimator = Estimator::new(parameters, composition);
        let score = |(entry, in_both, in_entry): (String, [u32; 2], [u32; 2])| {
            let (intersection, entry_magnitude) = (total(in_both)?, total(in_entry)?);
            let only_query = query_magnitude.checked_sub(intersection)?;
            let union = entry_magnitude.checked_add(only_query)?;
            if intersection > entry_magnitude || union > parameters.filter_bits() {
                return None;
            }
            let over = |whole: u32| f64::from(intersection) / f64::from(whole.max(1));
            let (estimate, loci) = match parameters.has_loci() {
                true => (
                    None,
                    Some(Comparison::new(parameters, in_both, in_query, in_entry)?),
                ),
                false => (
                    estimator.estimate(intersection, query_magnitude, entry_magnitude),
                    None,
                ),
            };
            let found = Match {
                entry,
                intersection,
                entry_magnitude,
                iou: over(union),
                ioq: over(query_magnitude),
                iod: over(entry_magnitude),
                estimate,
                significant: estimate
                    .and_then(|e| e.p_value)
                    .is_some_and(|p| p < threshold),
                shared_loci: loci.map(|loci| loci.shared_loci),
                allele_distance: loci.and_then(|loci| loci.distance),
                metadata: Vec::new(),
            };
            Some((found, loci))
        };
        let mut scores = Self {
            parameters: *parameters,
            labels,
            query: query.to_owned(),
            query_magnitude,
            matches: Vec::new(),
            origin: Origin::default(),
            dropped: Tally::default(),
            distances: Distances::default(),
            leaders: Leaders::default(),
        };
        let mut kept = Vec::with_capacity(if view.keeps_all() { candidates } else { 0 });
        while let batch = Vec::from_iter(entries.by_ref().take(BATCH))
            && !batch.is_empty()
        {
            let (batch, loci): (Vec<_>, Vec<_>) =
                batch.into_par_iter().map(score).collect::<Option<_>>()?;
            loci.into_iter()
                .flatten()
                .for_each(|loci| scores.distances.add(loci));
            scores.dropped = scores.dropped.with(&batch, usize::saturating_add);
            batch
                .iter()
                .for_each(|found| scores.leaders.add(found, query_magnitude));
            kept.extend(
                batch
                    .into_iter()
                    .filter(|found| view.reaches(&scores, found)),
            );
            if view.top.is_some_and(|top| kept.len() / 2 > top) {
                view.select(&scores, &mut kept);
            }
        }
        view.select(&scores, &mut kept);
        kept.shrink_to_fit();
        scores.dropped = scores.dropped.with(&kept, usize::saturating_sub);
        scores.matches = kept;
        Some(scores)
    }

    /// Adds what a result says of its database. `metadata` has entries' labels with their cells.
    pub fn describe<'a>(
        &mut self,
        version: Digest,
        public_info: &PublicInfo,
        metadata: impl Iterator<Item = (String, &'a [String])>,
    ) {
        (self.origin.version, self.origin.public_info) = (Some(version), public_info.clone());
        if !public_info.published.is_empty() {
            let kept = self
                .matches
                .iter_mut()
                .map(|row| (&*row.entry, &mut row.metadata));
            let mut kept = HashMap::<_, _>::from_iter(kept);
            for (label, cells) in metadata {
                kept.get_mut(&*label)
                    .into_iter()
                    .for_each(|kept| **kept = cells.to_vec());
            }
        }
    }

    /// The matches, best first: the [significant](Match::significant) ones and then the rest, each
    /// from the highest [`iou`](Match::iou). For loci, from the least [distance](Match::allele_distance).
    pub fn ranked(&self) -> Vec<&Match> {
        View::default().rank(self)
    }
}
