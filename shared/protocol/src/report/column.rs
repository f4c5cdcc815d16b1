//! The columns, which every format takes from here.

use std::cmp::Ordering;
use std::str::FromStr;

use serde::Serialize;

use crate::{Match, Scores};

/// A column of the output. docs/protocol.md defines each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Column {
    Query,
    Entry,
    Intersection,
    QueryMagnitude,
    EntryMagnitude,
    #[default]
    Iou,
    Ioq,
    Iod,
    Jaccard,
    ContainmentQuery,
    ContainmentEntry,
    Ani,
    PValue,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Cell<'a> {
    Text(&'a str),
    Count(u32),
    Fraction(Option<f64>),
}

impl Cell<'_> {
    pub(super) fn number(&self) -> Option<f64> {
        match *self {
            Self::Text(_) => None,
            Self::Count(count) => Some(count.into()),
            Self::Fraction(fraction) => fraction,
        }
    }
}

impl Column {
    /// Every column, in the order of the output.
    pub const ALL: &[Self] = &[
        Self::Query,
        Self::Entry,
        Self::Intersection,
        Self::QueryMagnitude,
        Self::EntryMagnitude,
        Self::Iou,
        Self::Ioq,
        Self::Iod,
        Self::Jaccard,
        Self::ContainmentQuery,
        Self::ContainmentEntry,
        Self::Ani,
        Self::PValue,
    ];

    /// Its name in a header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Entry => "entry",
            Self::Intersection => "intersection",
            Self::QueryMagnitude => "query_magnitude",
            Self::EntryMagnitude => "entry_magnitude",
            Self::Iou => "iou",
            Self::Ioq => "ioq",
            Self::Iod => "iod",
            Self::Jaccard => "jaccard",
            Self::ContainmentQuery => "containment_query",
            Self::ContainmentEntry => "containment_entry",
            Self::Ani => "ani",
            Self::PValue => "p_value",
        }
    }

    pub(super) fn cell<'a>(self, scores: &'a Scores, row: &'a Match) -> Cell<'a> {
        let estimate = row.estimate;
        match self {
            Self::Query => Cell::Text(&scores.query),
            Self::Entry => Cell::Text(&row.entry),
            Self::Intersection => Cell::Count(row.intersection),
            Self::QueryMagnitude => Cell::Count(scores.query_magnitude),
            Self::EntryMagnitude => Cell::Count(row.entry_magnitude),
            Self::Iou => Cell::Fraction(Some(row.iou)),
            Self::Ioq => Cell::Fraction(Some(row.ioq)),
            Self::Iod => Cell::Fraction(Some(row.iod)),
            Self::Jaccard => Cell::Fraction(estimate.map(|e| e.jaccard)),
            Self::ContainmentQuery => Cell::Fraction(estimate.map(|e| e.containment_query)),
            Self::ContainmentEntry => Cell::Fraction(estimate.map(|e| e.containment_entry)),
            Self::Ani => Cell::Fraction(estimate.filter(|_| row.significant).map(|e| e.ani)),
            Self::PValue => Cell::Fraction(estimate.and_then(|e| e.p_value)),
        }
    }

    pub(super) fn is_similarity(self) -> bool {
        use Column::*;
        matches!(
            self,
            Iou | Ioq | Iod | Jaccard | ContainmentQuery | ContainmentEntry | Ani
        )
    }

    /// Names in order, p-values from the smallest, other numbers from the largest; empty ones last.
    pub(super) fn better_first(self, scores: &Scores, a: &Match, b: &Match) -> Ordering {
        let sign = if self == Self::PValue { 1.0 } else { -1.0 };
        let key = |cell: Cell<'_>| cell.number().map_or(f64::INFINITY, |number| sign * number);
        match (self.cell(scores, a), self.cell(scores, b)) {
            (Cell::Text(a), Cell::Text(b)) => a.cmp(b),
            (a, b) => key(a).total_cmp(&key(b)),
        }
    }
}

/// No column has the name that was asked for.
#[derive(Debug, thiserror::Error)]
#[error("the columns are {}", Vec::from_iter(Column::ALL.iter().map(|column| column.name())).join(", "))]
#[non_exhaustive]
pub struct UnknownColumn;

impl FromStr for Column {
    type Err = UnknownColumn;

    fn from_str(name: &str) -> Result<Self, UnknownColumn> {
        let name = name.to_lowercase().replace('-', "_");
        Self::ALL
            .iter()
            .copied()
            .find(|column| column.name() == name)
            .ok_or(UnknownColumn)
    }
}
