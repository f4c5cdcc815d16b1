//! Scores, from intersections and magnitudes.

use std::collections::HashMap;

use rayon::prelude::*;
use sigdb_database::{Digest, Labels, PublicInfo};
use sigdb_sketch::{Comparison, Composition, Estimate, Estimator, Parameters};

use crate::distances::Distances;
use crate::leaders::Leaders;
use crate::{Origin, View};

/// The chance, over all entries together, that an unrelated one is called significant.
const SIGNIFICANCE: f64 = 0.01;

/// From this identity on, the k-mers that were sampled are too few to tell which entry is nearest.
const NEAR_IDENTICAL: f64 = 0.999;

/// The entries that are scored at a time.
const BATCH: usize = 16_384;

/// One query's scores against every entry of a database.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// The parameters that the query and the entries were hashed with.
    pub parameters: Parameters,
    /// Whether entries are shown by their names, or by opaque handles that only the owner can resolve.
    pub labels: Labels,
    /// The query's name: that of the sample's file or record.
    pub query: String,
    /// The set slots in the query's filter.
    pub query_magnitude: u32,
    /// One for each entry, unless only those of a [`View`] were kept. They are in no useful order:
    /// [`Self::ranked`] gives the best first.
    pub matches: Vec<Match>,
    /// The database that answered.
    pub origin: Origin,
    /// The entries that have no match here.
    dropped: Tally,
    pub(crate) distances: Distances,
    leaders: Leaders,
}

/// How many entries there are, and how many of them have an estimate, a p-value, a significant one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub(crate) entries: usize,
    pub(crate) estimated: usize,
    pub(crate) tested: usize,
    pub(crate) significant: usize,
    near_identical: usize,
}

impl Tally {
    /// With each of these matches counted in, or out again, by `change`.
    fn with(self, matches: &[Match], change: fn(usize, usize) -> usize) -> Self {
        let count = |has: fn(&&Match) -> bool| matches.iter().filter(has).count();
        let tested = count(|row| row.estimate.is_some_and(|e| e.p_value.is_some()));
        Self {
            entries: change(self.entries, matches.len()),
            estimated: change(self.estimated, count(|row| row.estimate.is_some())),
            tested: change(self.tested, tested),
            significant: change(self.significant, count(|row| row.significant)),
            near_identical: change(self.near_identical, count(|row| row.is_near_identical())),
        }
    }
}

/// How one entry compares with the query. Scores are fractions from 0 to 1.
///
/// Both were hashed into a *filter*, a bit vector whose bits are called *slots*. The more DNA they
/// share, the more slots are set in both.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The entry's handle or name.
    pub entry: String,
    /// The slots set in both filters.
    pub intersection: u32,
    /// The set slots in the entry's filter.
    pub entry_magnitude: u32,
    /// The intersection over the union: the slots set in both filters, as a share of those set in
    /// either. It is high when the two sequences are alike as wholes.
    pub iou: f64,
    /// The intersection as a share of the query's set slots. It is high when the entry contains the
    /// query, as a genome does a gene.
    pub ioq: f64,
    /// The intersection as a share of the entry's set slots. It is high when the query contains the
    /// entry.
    pub iod: f64,
    /// Similarities that allow for slots that are shared by chance, and the identity in bases that
    /// follows from them. There are none if the filters are too full, or too empty, to judge by.
    pub estimate: Option<Estimate>,
    /// Whether more slots are shared than chance explains: the estimate's p-value is below 0.01
    /// divided by the number of entries.
    pub significant: bool,
    /// For a database of [loci](Parameters::has_loci), the number that both have and that were
    /// compared. Go by this and the distance there: the shares of slots say little, and there is no
    /// estimate and no significance.
    pub shared_loci: Option<u32>,
    /// For such a database, the number of places at which the two differ: counted for allele
    /// tables, and estimated for assemblies. There is none if they share too few loci to judge.
    pub allele_distance: Option<u32>,
    /// What the owner publishes about the entry: a cell for each of the [origin](Scores::origin)'s
    /// [titles](PublicInfo::published), or none at all.
    pub metadata: Vec<String>,
}

impl Match {
    /// A plasmid that lies within a genome has that identity too, but not that Jaccard index.
    fn is_near_identical(&self) -> bool {
        let close = |estimate: Estimate| estimate.ani >= NEAR_IDENTICAL && estimate.jaccard >= 0.9;
        self.significant && self.estimate.is_some_and(close)
    }
}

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

    /// The number of entries that the query was compared with, whether or not their matches were kept.
    pub fn entries(&self) -> usize {
        self.dropped.entries + self.matches.len()
    }

    /// The number of entries that are so like the query that similarities can't put them in order.
    /// Allele distances can: see [`Preset::Outbreak`](sigdb_sketch::Preset::Outbreak).
    pub fn near_identical(&self) -> usize {
        self.tally().near_identical
    }

    /// The number of entries that have no [estimate](Match::estimate), and so can't be told from
    /// chance. It is 0 for loci, which need none.
    pub fn unjudged(&self) -> usize {
        let Tally {
            entries, estimated, ..
        } = self.tally();
        if self.parameters.has_loci() {
            0
        } else {
            entries - estimated
        }
    }

    /// An entry that agrees with the query clearly better than the one with the highest IoU does,
    /// but ranks below it for having gaps or another length. Its match may not have been kept.
    pub fn closer_than_first(&self) -> Option<&str> {
        self.leaders.outranked()
    }

    pub(crate) fn tally(&self) -> Tally {
        self.dropped.with(&self.matches, usize::saturating_add)
    }

    /// The matches, best first: the [significant](Match::significant) ones and then the rest, each
    /// from the highest [`iou`](Match::iou). For loci, from the least [distance](Match::allele_distance).
    pub fn ranked(&self) -> Vec<&Match> {
        View::default().rank(self)
    }
}
