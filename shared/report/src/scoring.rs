//! From counts of slots to scores.

use std::collections::HashMap;

use rayon::prelude::*;
use sigdb_api::Labels;
use sigdb_protocol::{DecryptError, EntryCounts, Kernel, Key, Progress, QueryCounts, ResultSet};
use sigdb_sketch::{Comparison, Estimator, Parameters};

use crate::distances::Distances;
use crate::leaders::Leaders;
use crate::scores::Tally;
use crate::{Match, Origin, Scores, View};

/// The chance, over all entries together, that an unrelated one is called significant.
const SIGNIFICANCE: f64 = 0.01;

/// The entries that are scored at a time.
const BATCH: usize = 16_384;

impl Scores {
    /// The scores of a result, with the matches that `view` shows. Every entry is checked all the same.
    ///
    /// Fails as [`ResultSet::decrypt`] does, or if the result holds counts that no two filters could
    /// have. An owner that gives false but possible counts goes unnoticed.
    pub fn decrypt(
        view: &View,
        result: &ResultSet,
        key: &Key,
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Self, DecryptError> {
        let counts = result.decrypt(key, kernel, progress)?;
        let (parameters, labels) = (result.parameters(), result.labels());
        let scores = Self::of_counts(view, parameters, labels, &counts.query, counts.entries());
        let mut scores = scores.ok_or(DecryptError::Impossible)?;
        scores.origin.version = Some(result.database_version());
        scores.origin.public_info = result.public_info().clone();
        if !scores.origin.public_info.published.is_empty() {
            let kept = scores
                .matches
                .iter_mut()
                .map(|row| (&*row.entry, &mut row.metadata));
            let mut kept = HashMap::<_, _>::from_iter(kept);
            for (label, cells) in result.metadata() {
                if let Some(kept) = kept.get_mut(&*label) {
                    **kept = cells.to_vec();
                }
            }
        }
        Ok(scores)
    }

    /// The scores that follow from these counts, unless no filters could have given them.
    ///
    /// Only the matches that `view` shows are kept. With a [`View::top`], the memory that this takes
    /// doesn't grow with the entries. It goes through them twice.
    pub fn of_counts(
        view: &View,
        parameters: &Parameters,
        labels: Labels,
        query: &QueryCounts,
        mut entries: impl Iterator<Item = EntryCounts> + Clone,
    ) -> Option<Self> {
        let total = |[first, second]: [u32; 2]| first.checked_add(second);
        let query_magnitude = total(query.magnitude)?;
        // An entry with no k-mers can't be called significant, so it doesn't raise the bar for others.
        let candidates = entries
            .clone()
            .filter(|entry| entry.magnitude != [0, 0])
            .count();
        let threshold = SIGNIFICANCE / candidates.max(1) as f64;
        let estimator = Estimator::new(parameters, query.composition);
        let score = |entry: EntryCounts| {
            let (in_both, in_entry) = (entry.intersection, entry.magnitude);
            let (intersection, entry_magnitude) = (total(in_both)?, total(in_entry)?);
            let only_query = query_magnitude.checked_sub(intersection)?;
            let union = entry_magnitude.checked_add(only_query)?;
            if intersection > entry_magnitude || union > parameters.filter_bits() {
                return None;
            }
            let over = |whole: u32| f64::from(intersection) / f64::from(whole.max(1));
            let (estimate, loci) = if parameters.has_loci() {
                let loci = Comparison::new(parameters, in_both, query.magnitude, in_entry)?;
                (None, Some(loci))
            } else {
                let estimate = estimator.estimate(intersection, query_magnitude, entry_magnitude);
                (estimate, None)
            };
            let found = Match {
                entry: entry.label,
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
            query: query.name.clone(),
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
            scores.dropped = scores.dropped.with(&batch, usize::saturating_add);
            for (found, loci) in batch.into_iter().zip(loci) {
                if let Some(loci) = loci {
                    scores.distances.add(loci);
                }
                scores.leaders.add(&found, query_magnitude);
                if view.reaches(&scores, &found) {
                    kept.push(found);
                }
            }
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

    /// The matches, best first: the [significant](Match::significant) ones and then the rest, each
    /// from the highest [`iou`](Match::iou). For loci, from the least [distance](Match::allele_distance).
    pub fn ranked(&self) -> Vec<&Match> {
        View::default().rank(self)
    }
}
