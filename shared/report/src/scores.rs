//! One query's scores.

use sigdb_api::Labels;
use sigdb_sketch::Parameters;

use crate::distances::Distances;
use crate::leaders::Leaders;
use crate::{Match, Origin};

/// A match, with the scores that it is one of.
pub(crate) type Row<'a> = (&'a Scores, &'a Match);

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
    /// One for each entry, unless only those of a [`View`](crate::View) were kept. They are in no useful order:
    /// [`Self::ranked`] gives the best first.
    pub matches: Vec<Match>,
    /// The database that answered.
    pub origin: Origin,
    /// Under the scheme `threshold`, how far the search reached. Only the entries within that have a match, whose
    /// counts of slots and similarities are 0.
    pub reach: Option<Reach>,
    /// The entries that are shown apart from a radius's matches: those that may be within it and are not judged, and under
    /// that scheme those that opened though they are just past it. Others as near may have stayed shut.
    pub near: Vec<Match>,
    /// Why it may lack matches that there are, if its scores don't show that.
    pub(crate) gap: Option<Gap>,
    /// The entries that have no match here.
    pub(crate) dropped: Tally,
    pub(crate) distances: Distances,
    pub(crate) leaders: Leaders,
}

/// What a search by threshold could have found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reach {
    /// The greatest allele distance of an entry that is shown.
    pub radius: u32,
    /// How many of the database's entries are incomplete or mixed, and so may have been missed.
    pub left_out: usize,
}

/// Why no match doesn't mean that no entry is near.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The sample was searched for, though it is poor.
    Flawed(String),
    /// It was unfit to be searched for.
    NotJudged(String),
    NotAnswered(String),
}

/// How many entries there are, and how many of them have an estimate, a p-value, a significant one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub(crate) entries: usize,
    pub(crate) estimated: usize,
    pub(crate) tested: usize,
    pub(crate) significant: usize,
    pub(crate) near_identical: usize,
}

impl Tally {
    /// With each of these matches counted in, or out again, by `change`.
    pub(crate) fn with(self, matches: &[Match], change: fn(usize, usize) -> usize) -> Self {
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

impl Scores {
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
        let tally = self.tally();
        match self.parameters.has_loci() {
            true => 0,
            false => tally.entries - tally.estimated,
        }
    }

    /// An entry that agrees with the query clearly better than the one with the highest IoU does,
    /// but ranks below it for having gaps or another length. Its match may not have been kept.
    pub fn closer_than_first(&self) -> Option<&str> {
        self.leaders.outranked()
    }

    /// The titles of the columns that the owner publishes.
    pub(crate) fn published(&self) -> &[String] {
        &self.origin.public_info.published
    }

    pub(crate) fn tally(&self) -> Tally {
        self.dropped.with(&self.matches, usize::saturating_add)
    }
}
