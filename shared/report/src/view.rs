//! Which matches are shown, and in what order.

use std::borrow::Borrow;
use std::cmp::Ordering;

use sigdb_sketch::Parameters;

use crate::scores::Row;
use crate::{Column, Match, Scores, distances, page_size};

/// Which of each query's matches are shown, and in what order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The best in this column come first. For [loci](Parameters::has_loci), the default and
    /// every other column that is empty there stand for the allele distance.
    ///
    /// Under the default, IoU, [significant](Match::significant) matches go before all others. A
    /// plasmid that lies within the query has a lower IoU than chance gives an unrelated genome.
    /// For the order of IoU alone, use [`Self::sorted_by`].
    pub sort: Column,
    /// Whether it comes from [`Self::sorted_by`].
    sort_only: bool,
    /// Only so many are shown, of each owner's.
    pub top: Option<usize>,
    /// Only those that reach this are shown: in the sort column if that is a similarity, else in IoU.
    pub min_score: Option<f64>,
    /// Only those with an allele distance of at most this are shown.
    pub max_distance: Option<u32>,
    /// In a [table](crate::Format::Table) of several queries, only those with a star are shown, or
    /// else the query's best. Of a search by threshold, every match is then shown, whatever `top` is.
    pub brief: bool,
    /// The limits that it had before [`Self::with_page`].
    had_top: Option<usize>,
    had_min_score: bool,
    had_max_distance: Option<u32>,
}

/// A [`View`] limits or sorts by something that a database doesn't give.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnsuitedView(&'static str);

impl View {
    /// This view, in the order of `column` alone.
    #[must_use]
    pub fn sorted_by(self, column: Column) -> Self {
        Self {
            sort: column,
            sort_only: true,
            ..self
        }
    }

    /// A view that has every match of this one, and all that a page in [`Format::Html`](crate::Format::Html) can list.
    #[must_use]
    pub fn with_page(self) -> Self {
        Self {
            top: self.top.map(|top| top.max(page_size::MOST_ROWS)),
            min_score: None,
            max_distance: None,
            had_top: self.had_top.or(self.top),
            had_min_score: self.had_min_score || self.min_score.is_some(),
            had_max_distance: self.had_max_distance.or(self.max_distance),
            ..self
        }
    }

    /// This view, for each of so many queries. What [`Self::with_page`] added is cut to each one's
    /// share of a page, so that the memory of all together has a bound.
    #[must_use]
    pub fn shared_by(self, queries: usize) -> Self {
        let share = page_size::most_rows(queries);
        let top = self.had_top.map(|top| top.max(share)).or(self.top);
        Self { top, ..self }
    }

    /// Checks that a database with these parameters gives what this limits and sorts by. Otherwise
    /// it would show no match, as though none were near.
    pub fn check(&self, parameters: &Parameters) -> Result<(), UnsuitedView> {
        let needs_similarities = self.had_min_score || self.min_score.is_some();
        let needs_loci = self.asked_radius().is_some()
            || matches!(self.sort, Column::SharedLoci | Column::AlleleDistance);
        match parameters.has_loci() {
            true if needs_similarities => Err(UnsuitedView(
                "this database gives allele distances and no similarities, so give --max-distance in place of --min-score",
            )),
            false if needs_loci => Err(UnsuitedView(
                "this database gives no allele distances to limit or sort by; those need one made with --preset outbreak, or from allele tables",
            )),
            _ => Ok(()),
        }
    }

    /// The allele distance within which it asks for entries, if it names one.
    pub fn asked_radius(&self) -> Option<u32> {
        self.had_max_distance.or(self.max_distance)
    }

    /// The radius in force for these scores: the one that was asked for, or else the owner's, or else the usual one. It is
    /// never more than their search reached.
    pub(crate) fn radius(&self, scores: &Scores) -> u32 {
        match (self.asked_radius(), &scores.reach) {
            (asked, Some(reach)) => asked.unwrap_or(u32::MAX).min(reach.radius),
            (asked, None) => asked.unwrap_or(scores.parameters.usual_radius()),
        }
    }

    /// The column that these scores are sorted by.
    pub(crate) fn order(&self, scores: &Scores) -> Column {
        let empty = self.sort.is_similarity() || self.sort == Column::PValue;
        match scores.parameters.has_loci() && empty {
            true => Column::AlleleDistance,
            false => self.sort,
        }
    }

    fn puts_matches_first(&self) -> bool {
        self.sort == Column::Iou && !self.sort_only
    }

    /// Whether one of these rows stands before another only because it is a match.
    pub(crate) fn lifts_any(&self, rows: &[Row<'_>]) -> bool {
        let lifted =
            |[(_, a), (_, b)]: &[Row<'_>; 2]| a.significant && !b.significant && a.iou < b.iou;
        let of_one_query = |[(a, _), (b, _)]: &&[Row<'_>; 2]| a.query == b.query;
        self.puts_matches_first() && rows.array_windows().filter(of_one_query).any(lifted)
    }

    pub(crate) fn keeps_all(&self) -> bool {
        (self.top, self.min_score, self.max_distance) == (None, None, None)
    }

    pub(crate) fn reaches(&self, scores: &Scores, found: &Match) -> bool {
        let judged = Some(self.sort).filter(|sort| sort.is_similarity());
        let score = || judged.unwrap_or(Column::Iou).cell(scores, found).number();
        self.min_score
            .is_none_or(|least| score().is_some_and(|score| score >= least))
            && self.max_distance.is_none_or(|most| found.is_within(most))
    }

    /// Rows with distances come before those with similarities, since the two can't be compared.
    pub(crate) fn better_first(&self, a: Row<'_>, b: Row<'_>) -> Ordering {
        // An entry that may be within the radius stands right after those that are.
        let distance = |(scores, row): Row<'_>| match (self.radius(scores), row.allele_distance) {
            (radius, None) if row.may_be_within(radius) => (radius, row.least),
            (_, distance) => (distance.unwrap_or(u32::MAX), None),
        };
        let by = |column: Column| match column {
            Column::AlleleDistance => distance(a).cmp(&distance(b)),
            _ => column.better_first(a, b),
        };
        let leads = |(_, row): Row<'_>| row.significant && self.puts_matches_first();
        (b.0.parameters.has_loci().cmp(&a.0.parameters.has_loci()))
            .then_with(|| leads(b).cmp(&leads(a)))
            .then_with(|| by(self.order(a.0)))
            .then_with(|| by(Column::AlleleDistance))
            .then_with(|| by(Column::SharedLoci))
            .then_with(|| by(Column::Iou))
            .then_with(|| by(Column::Entry))
    }

    /// Leaves in `rows` those that are shown, in no order. They may be matches, or references to some.
    pub(crate) fn select<M: Borrow<Match>>(&self, scores: &Scores, rows: &mut Vec<M>) {
        rows.retain(|found| self.reaches(scores, found.borrow()));
        let shows_all = self.brief && scores.reach.is_some();
        if let Some(top) = self.top.filter(|&top| top < rows.len() && !shows_all) {
            rows.select_nth_unstable_by(top, |a, b| {
                self.better_first((scores, a.borrow()), (scores, b.borrow()))
            });
            rows.truncate(top);
        }
    }

    pub(crate) fn rank<'a>(&self, scores: &'a Scores) -> Vec<&'a Match> {
        let mut rows = Vec::from_iter(&scores.matches);
        self.select(scores, &mut rows);
        rows.sort_by(|a, b| self.better_first((scores, a), (scores, b)));
        rows
    }

    /// What is shown of one sample's scores from each owner, in one order.
    pub(crate) fn rows<'a>(&self, sample: &'a [Scores]) -> Vec<Row<'a>> {
        let rows = |scores| self.rank(scores).into_iter().map(move |row| (scores, row));
        let mut rows = Vec::from_iter(sample.iter().flat_map(rows));
        rows.sort_by(|&a, &b| self.better_first(a, b));
        rows
    }

    /// One sample's entries that are [shown apart](Scores::near), in order.
    pub(crate) fn near<'a>(&self, sample: &'a [Scores]) -> Vec<Row<'a>> {
        let mut all = Vec::new();
        for scores in sample {
            let radius = self.radius(scores);
            let is_near = |row: &&Match| match scores.reach {
                Some(_) => {
                    row.may_be_within(radius)
                        || (!row.is_within(radius)
                            && row.is_within(distances::farthest_near(radius)))
                }
                None => row.may_be_within(radius) && !self.reaches(scores, row),
            };
            let rows = scores.matches.iter().chain(&scores.near).filter(is_near);
            let mut near = Vec::from_iter(rows.map(|row| (scores, row)));
            near.sort_by(|&a, &b| self.better_first(a, b));
            all.extend(near.into_iter().take(self.top.unwrap_or(usize::MAX)));
        }
        all
    }

    /// Whether an entry is not judged, and may be within the radius.
    pub(crate) fn doubts(&self, (scores, row): Row<'_>) -> bool {
        row.may_be_within(self.radius(scores))
    }

    /// Whether an entry is a match, and gets a star: it is beyond chance, or within the radius.
    pub(crate) fn finds(&self, (scores, row): Row<'_>) -> bool {
        row.significant || row.is_within(self.radius(scores))
    }
}
