//! From counts of slots to scores.

use std::collections::HashMap;

use rayon::prelude::*;
use sigdb_api::Labels;
use sigdb_protocol::{
    DecryptError, EntryCounts, ExactResult, Found, Kernel, Key, Progress, QueryCounts, Searched,
};
use sigdb_sketch::{Comparison, Estimator, LociCensus, Parameters, Standard, whole_loci};

use crate::distances::{Distances, farthest_near};
use crate::leaders::Leaders;
use crate::scores::{Gap, Tally};
use crate::{Match, Origin, Reach, Scores, View};

/// The chance, over all entries together, that an unrelated one is called significant.
const SIGNIFICANCE: f64 = 0.01;

/// The entries that are scored at a time.
const BATCH: usize = 16_384;

impl Scores {
    /// The scores of a result, with the matches that `view` shows. Every entry is checked all the same.
    /// `by_records` is empty, or has each entry's comparison by its record, to stand for that by its filter.
    ///
    /// Fails as [`ExactResult::decrypt`] does, or if the result holds counts that no two filters could
    /// have. An owner that gives false but possible counts goes unnoticed.
    pub fn decrypt(
        view: &View,
        result: &ExactResult,
        key: &Key,
        kernel: Kernel,
        progress: &dyn Progress,
        by_records: &[Comparison],
    ) -> Result<Self, DecryptError> {
        let counts = result.decrypt(key, kernel, progress)?;
        let (parameters, labels) = (result.parameters(), result.labels());
        let scores = Self::of_counts_and_records(
            view,
            parameters,
            labels,
            &counts.query,
            counts.entries(),
            (result.standard(), by_records),
        );
        let mut scores = scores.ok_or(DecryptError::Impossible)?;
        scores.origin.version = Some(result.database_version());
        scores.origin.public_info = result.public_info().clone();
        if !scores.origin.public_info.published.is_empty() {
            let kept = scores
                .matches
                .iter_mut()
                .chain(&mut scores.near)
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
        entries: impl Iterator<Item = EntryCounts> + Clone,
    ) -> Option<Self> {
        Self::of_counts_and_records(view, parameters, labels, query, entries, (None, &[]))
    }

    fn of_counts_and_records(
        view: &View,
        parameters: &Parameters,
        labels: Labels,
        query: &QueryCounts,
        entries: impl Iterator<Item = EntryCounts> + Clone,
        (standard, by_records): (Option<Standard>, &[Comparison]),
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
        let mut scores = Self {
            query_magnitude,
            ..Self::empty(parameters, labels, &query.name)
        };
        let magnitudes = entries.clone().map(|entry| entry.magnitude);
        let by_census = || {
            parameters
                .has_loci()
                .then(|| LociCensus::standard(parameters, magnitudes))
        };
        let (standard, radius) = (
            standard
                .filter(|_| parameters.has_loci())
                .or_else(by_census),
            view.radius(&scores),
        );
        let flaw = standard.and_then(|standard| standard.flaw(whole_loci(query.magnitude)));
        scores.gap = flaw.map(|flaw| Gap::Flawed(format!("it {flaw}")));
        let score = |(place, entry): (usize, EntryCounts)| {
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
                (None, Some(*by_records.get(place).unwrap_or(&loci)))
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
                ..Match::default()
            };
            Some(match loci.zip(standard) {
                Some((pair, standard)) => (found.with_loci(&pair, standard, radius), loci),
                None => (found, None),
            })
        };
        let mut entries = entries.enumerate();
        let mut kept = Vec::with_capacity(if view.keeps_all() { candidates } else { 0 });
        while let batch = Vec::from_iter(entries.by_ref().take(BATCH))
            && !batch.is_empty()
        {
            let (batch, loci): (Vec<_>, Vec<_>) =
                batch.into_par_iter().map(score).collect::<Option<_>>()?;
            scores.dropped = scores.dropped.with(&batch, usize::saturating_add);
            for (found, loci) in batch.into_iter().zip(loci) {
                if let Some((pair, standard)) = loci.zip(standard) {
                    scores.distances.add(&found, pair);
                    scores.distances.blind += usize::from(standard.is_blind(&pair));
                }
                scores.leaders.add(&found, query_magnitude);
                if view.reaches(&scores, &found) {
                    kept.push(found);
                } else if found.may_be_within(radius) {
                    scores.near.push(found);
                }
            }
            if view.top.is_some_and(|top| kept.len() / 2 > top) {
                view.select(&scores, &mut kept);
            }
        }
        Some(scores.keeping(view, kept))
    }

    /// The scores of a search by threshold, within the radius that `view` asks for if that is the smaller.
    ///
    /// An entry that opened and is far is dropped. A cheating owner can make one open on any property of the
    /// sample, and would learn that if it were asked about.
    pub fn of_found(view: &View, searched: &Searched, found: Found) -> Self {
        let mut scores = Self::empty(&searched.parameters, searched.labels, &found.sample);
        let (radius, left_out) = (
            view.asked_radius().unwrap_or(u32::MAX).min(searched.radius),
            searched.left_out,
        );
        let mut kept = Vec::new();
        for entry in found.disclosed {
            let row = Match {
                entry: entry.label,
                metadata: entry.published,
                ..Match::default()
            };
            let row = row.with_loci(&entry.comparison, found.standard, radius);
            if row.is_within(radius) || row.may_be_within(radius) {
                scores.distances.add(&row, entry.comparison);
            }
            if row.is_within(radius) {
                kept.push(row);
            } else if row.is_within(farthest_near(radius)) || row.may_be_within(radius) {
                scores.near.push(row);
            }
        }
        scores.dropped.entries = searched.entries.saturating_sub(left_out);
        scores.origin.version = Some(searched.database_version);
        scores.origin.public_info = searched.public_info.clone();
        (scores.reach, scores.gap) = (
            Some(Reach { radius, left_out }),
            found.not_judged.map(Gap::Flawed),
        );
        scores.keeping(view, kept)
    }

    /// Stands for a sample that was not searched for, since it is unfit for this reason.
    pub fn not_judged(parameters: &Parameters, query: &str, reason: String) -> Self {
        let gap = Some(Gap::NotJudged(reason));
        Self {
            gap,
            ..Self::empty(parameters, Labels::Names, query)
        }
    }

    /// Stands for a sample that an owner gave no answer for, for this reason.
    pub fn not_answered(parameters: &Parameters, query: &str, reason: String) -> Self {
        let gap = Some(Gap::NotAnswered(reason));
        Self {
            gap,
            ..Self::empty(parameters, Labels::Names, query)
        }
    }

    fn empty(parameters: &Parameters, labels: Labels, query: &str) -> Self {
        Self {
            parameters: *parameters,
            labels,
            query: query.into(),
            query_magnitude: 0,
            matches: Vec::new(),
            origin: Origin::default(),
            reach: None,
            near: Vec::new(),
            gap: None,
            dropped: Tally::default(),
            distances: Distances::default(),
            leaders: Leaders::default(),
        }
    }

    /// With those of these matches that `view` shows, which until now were counted as dropped.
    fn keeping(mut self, view: &View, mut kept: Vec<Match>) -> Self {
        view.select(&self, &mut kept);
        kept.shrink_to_fit();
        self.dropped = self.dropped.with(&kept, usize::saturating_sub);
        self.matches = kept;
        self
    }

    /// The matches, best first: the [significant](Match::significant) ones and then the rest, each
    /// from the highest [`iou`](Match::iou). For loci, from the least [distance](Match::allele_distance).
    pub fn ranked(&self) -> Vec<&Match> {
        View::default().rank(self)
    }
}
