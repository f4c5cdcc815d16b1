//! The columns, which every format takes from here.

use std::cmp::Ordering;
use std::str::FromStr;

use serde::Serialize;
use sigdb_sketch::Parameters;

use crate::scores::Row;
use crate::{Match, Scores};

/// A column of the output, by which matches can also be sorted. docs/protocol.md has the formulas.
///
/// A sequence is compared by its *k-mers*, its runs of k letters, which are hashed into the *slots*
/// of a bit vector, its *filter*. IoU, IoQ and IoD count slots, so chance alone keeps them above 0.
/// Jaccard and the containments are estimated for k-mers, with that chance taken out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// The query's name.
    Query,
    /// The database entry's name, or the opaque handle that stands for it.
    Entry,
    /// The number of slots that are set in both the query's filter and the entry's.
    Intersection,
    /// The number of slots that are set in the query's filter.
    QueryMagnitude,
    /// The number of slots that are set in the entry's filter.
    EntryMagnitude,
    /// Intersection over union: of the slots set in either filter, the share set in both.
    #[default]
    Iou,
    /// Intersection over query: the share of the query's set slots that the entry has too.
    Ioq,
    /// Intersection over database entry: the share of the entry's set slots that the query has too.
    Iod,
    /// Of the k-mers that either sequence has, the share that both have.
    Jaccard,
    /// The share of the query's k-mers that the entry has. Near 1, the query lies within the entry.
    ContainmentQuery,
    /// The share of the entry's k-mers that the query has. Near 1, the entry lies within the query.
    ContainmentEntry,
    /// Average nucleotide identity: the estimated share of DNA letters that agree. It is empty
    /// unless the match is significant, that is, unlikely to be chance.
    Ani,
    /// The chance that unrelated sequences would have at least so large an intersection. A small
    /// one says that the match is unlikely to be luck, not that it is close.
    PValue,
    /// The *loci*, or places in the genome, that both have and that were compared. Only a database
    /// of [loci](Parameters::has_loci) has this column and the next, and there those from IoU to the
    /// p-value are empty.
    SharedLoci,
    /// The number of places at which the two differ. It is empty if the pair is not judged.
    AlleleDistance,
}

/// One value of the output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Cell<'a> {
    /// A name, or what an owner publishes.
    Text(&'a str),
    /// A number of slots or loci.
    Count(u32),
    /// A score or a p-value.
    Fraction(f64),
    /// There is no value.
    Empty,
}

impl Cell<'_> {
    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Text(_) | Self::Empty => None,
            Self::Count(count) => Some(count.into()),
            Self::Fraction(fraction) => Some(fraction),
        }
    }
}

impl Column {
    /// The columns that every database gives, in the order of the output.
    pub const ALL: &[Self] = Self::WITH_LOCI.split_at(13).0;

    const WITH_LOCI: &[Self] = &[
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
        Self::SharedLoci,
        Self::AlleleDistance,
    ];

    /// The columns of the output for a database with these parameters, in order.
    pub fn of(parameters: &Parameters) -> &'static [Self] {
        match parameters.has_loci() {
            true => Self::WITH_LOCI,
            false => Self::ALL,
        }
    }

    /// Its name in a header line or in JSON, such as `p_value`. `parse` takes the same names.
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
            Self::SharedLoci => "shared_loci",
            Self::AlleleDistance => "allele_distance",
        }
    }

    /// Those that people are shown for each row: not the two that are the same in all of a query's,
    /// and for loci none of those about slots.
    pub(crate) fn shown(parameters: &Parameters) -> Vec<Self> {
        if parameters.has_loci() {
            return vec![Self::Entry, Self::SharedLoci, Self::AlleleDistance];
        }
        let varies = |column: &Self| !matches!(column, Self::Query | Self::QueryMagnitude);
        Self::ALL.iter().copied().filter(varies).collect()
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Query => "The query's name.",
            Self::Entry => "The entry's name, or its handle.",
            Self::Intersection => {
                "The slots that are set in both the query's filter and the entry's."
            }
            Self::QueryMagnitude => "The slots that are set in the query's filter.",
            Self::EntryMagnitude => "The slots that are set in the entry's filter.",
            Self::Iou => {
                "Intersection over union: how alike the two filters are. Unrelated sequences score above 0."
            }
            Self::Ioq => {
                "Intersection over query: how much of the query's filter the entry covers."
            }
            Self::Iod => {
                "Intersection over entry: how much of the entry's filter the query covers."
            }
            Self::Jaccard => {
                "The share of all their k-mers that both have, with chance collisions taken out."
            }
            Self::ContainmentQuery => {
                "The share of the query's k-mers that the entry has. Near 1, the query lies within the entry."
            }
            Self::ContainmentEntry => {
                "The share of the entry's k-mers that the query has. Near 1, the entry lies within the query."
            }
            Self::Ani => {
                "Average nucleotide identity, estimated. Above about 0.95, two bacteria are one species."
            }
            Self::PValue => {
                "The chance that unrelated sequences would have so large an intersection."
            }
            Self::SharedLoci => {
                "The loci, or places in the genome, that both have and that were compared."
            }
            Self::AlleleDistance => {
                "The number of places at which the two differ. It is empty if the pair is not judged."
            }
        }
    }

    pub(crate) fn cell<'a>(self, scores: &'a Scores, row: &'a Match) -> Cell<'a> {
        let estimate = row.estimate;
        let fraction = |value: Option<f64>| value.map_or(Cell::Empty, Cell::Fraction);
        let of_slots = |value| fraction((!scores.parameters.has_loci()).then_some(value));
        let slots = |count| {
            scores
                .reach
                .as_ref()
                .map_or(Cell::Count(count), |_| Cell::Empty)
        };
        match self {
            Self::Query => Cell::Text(&scores.query),
            Self::Entry => Cell::Text(&row.entry),
            Self::Intersection => slots(row.intersection),
            Self::QueryMagnitude => slots(scores.query_magnitude),
            Self::EntryMagnitude => slots(row.entry_magnitude),
            Self::Iou => of_slots(row.iou),
            Self::Ioq => of_slots(row.ioq),
            Self::Iod => of_slots(row.iod),
            Self::Jaccard => fraction(estimate.map(|e| e.jaccard)),
            Self::ContainmentQuery => fraction(estimate.map(|e| e.containment_query)),
            Self::ContainmentEntry => fraction(estimate.map(|e| e.containment_entry)),
            Self::Ani => fraction(estimate.filter(|_| row.significant).map(|e| e.ani)),
            Self::PValue => fraction(estimate.and_then(|e| e.p_value)),
            Self::SharedLoci => row.shared_loci.map_or(Cell::Empty, Cell::Count),
            Self::AlleleDistance => row.allele_distance.map_or(Cell::Empty, Cell::Count),
        }
    }

    pub(crate) fn is_similarity(self) -> bool {
        use Column::*;
        matches!(
            self,
            Iou | Ioq | Iod | Jaccard | ContainmentQuery | ContainmentEntry | Ani
        )
    }

    /// Names in order, p-values and distances from the smallest, other numbers from the largest;
    /// empty ones last.
    pub(crate) fn better_first(self, a: Row<'_>, b: Row<'_>) -> Ordering {
        let sign = match self {
            Self::PValue | Self::AlleleDistance => 1.0,
            _ => -1.0,
        };
        let key = |cell: Cell<'_>| cell.number().map_or(f64::INFINITY, |number| sign * number);
        match (self.cell(a.0, a.1), self.cell(b.0, b.1)) {
            (Cell::Text(a), Cell::Text(b)) => a.cmp(b),
            (a, b) => key(a).total_cmp(&key(b)),
        }
    }
}

/// No column has the name that was asked for.
#[derive(Debug, thiserror::Error)]
#[error("the columns are {}", Vec::from_iter(Column::WITH_LOCI.iter().map(|column| column.name())).join(", "))]
#[non_exhaustive]
pub struct UnknownColumn;

impl FromStr for Column {
    type Err = UnknownColumn;

    fn from_str(name: &str) -> Result<Self, UnknownColumn> {
        let name = name.to_lowercase().replace('-', "_");
        Self::WITH_LOCI
            .iter()
            .copied()
            .find(|column| column.name() == name)
            .ok_or(UnknownColumn)
    }
}
