//! Which matches are shown, and in what order.

use std::borrow::Borrow;
use std::cmp::Ordering;

use crate::{Column, Match, Scores, html};

/// Which of each query's matches are shown, and in what order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The best in this column come first.
    pub sort: Column,
    /// Only so many are shown.
    pub top: Option<usize>,
    /// Only those that reach this are shown: in the sort column if that is a similarity, else in IoU.
    pub min_score: Option<f64>,
}

impl View {
    /// A view that has every match of this one, and all that a page in [`Format::Html`] can list.
    #[must_use]
    pub fn with_page(self) -> Self {
        Self {
            top: self.top.map(|top| top.max(html::MOST_ROWS)),
            min_score: None,
            ..self
        }
    }

    pub(crate) fn reaches(&self, scores: &Scores, found: &Match) -> bool {
        let judged = Some(self.sort).filter(|sort| sort.is_similarity());
        let score = || judged.unwrap_or(Column::Iou).cell(scores, found).number();
        self.min_score
            .is_none_or(|least| score().is_some_and(|score| score >= least))
    }

    fn better_first(&self, scores: &Scores, a: &Match, b: &Match) -> Ordering {
        let by = |column: Column| column.better_first(scores, a, b);
        by(self.sort)
            .then_with(|| by(Column::Iou))
            .then_with(|| by(Column::Entry))
    }

    /// Leaves in `rows` those that are shown, in no order. They may be matches, or references to some.
    pub(crate) fn select<M: Borrow<Match>>(&self, scores: &Scores, rows: &mut Vec<M>) {
        rows.retain(|found| self.reaches(scores, found.borrow()));
        if let Some(top) = self.top.filter(|&top| top < rows.len()) {
            rows.select_nth_unstable_by(top, |a, b| {
                self.better_first(scores, a.borrow(), b.borrow())
            });
            rows.truncate(top);
        }
    }

    pub(crate) fn rank<'a>(&self, scores: &'a Scores) -> Vec<&'a Match> {
        let mut rows = Vec::from_iter(&scores.matches);
        self.select(scores, &mut rows);
        rows.sort_by(|a, b| self.better_first(scores, a, b));
        rows
    }
}
