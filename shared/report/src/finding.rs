//! What became of a sample at one owner. Every format says that, so that no silence passes for "no match".

use serde::{Serialize, Serializer};

use crate::scores::Gap;
use crate::{Scores, View, count};

/// What similarities leave open, among genomes of one species.
pub(crate) const TOO_ALIKE: &str = "this is no test for an outbreak: even an identity of 99.9% leaves thousands of differences in a genome, which only --preset outbreak counts";

/// The outcome of one sample's search at one owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// At least one entry is within the radius, or for similarities beyond chance.
    Match,
    /// The sample was compared with the entries, and none is.
    NoMatch,
    /// None was found, but one may have been missed: the sample is too poor, for instance.
    NotJudged,
    /// The owner gave no answer for it.
    NotAnswered,
}

impl Verdict {
    /// Its name in every format.
    pub fn name(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::NoMatch => "no match",
            Self::NotJudged => "not judged",
            Self::NotAnswered => "not answered",
        }
    }
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// What one sample's scores from one owner come to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The sample's name.
    pub query: String,
    /// The querier's name for the owner, in a search of several.
    pub owner: Option<String>,
    /// Which of the four outcomes it is.
    pub outcome: Verdict,
    /// Why it is not judged or not answered, or why entries within the radius that was asked for may have been missed, or how little a match says.
    pub reason: Option<String>,
    /// How many entries match, whether or not they are shown.
    pub matches: usize,
    /// The allele distance within which an entry matches. There is none for similarities, or without an answer.
    pub radius: Option<u32>,
    /// How many of the database's entries are incomplete or mixed, and so may have been missed.
    pub left_out: usize,
}

impl Scores {
    /// What these scores come to, by the radius that this view asks for.
    pub fn finding(&self, view: &View) -> Finding {
        let radius = view.radius(self);
        let matches = self.tally().significant + self.distances.between(0, radius);
        let reason = match &self.gap {
            Some(Gap::Flawed(reason) | Gap::NotJudged(reason) | Gap::NotAnswered(reason)) => {
                Some(reason.clone())
            }
            None => match self.distances.may_be_within(radius) {
                0 => self.why_blind().filter(|_| matches == 0),
                doubted => Some(format!(
                    "{} may be near can't be judged",
                    count(doubted, "entry that", "entries that")
                )),
            },
        };
        let narrowed = view.asked_radius().filter(|&asked| asked > radius);
        let narrowed = narrowed.map(|_| {
            format!(
                "the owner shows only the entries within {}",
                count(radius, "difference", "differences")
            )
        });
        let left_out = self
            .reach
            .as_ref()
            .map_or(self.distances.blind, |reach| reach.left_out);
        let unseen = (left_out > 0 && matches == 0).then(|| {
            format!(
                "{} may have been missed",
                count(
                    left_out,
                    "incomplete or mixed entry",
                    "incomplete or mixed entries"
                )
            )
        });
        Finding {
            query: self.query.clone(),
            owner: self.origin.owner.clone(),
            outcome: match (&self.gap, &reason) {
                (Some(Gap::NotAnswered(_)), _) => Verdict::NotAnswered,
                _ if matches > 0 => Verdict::Match,
                (_, Some(_)) => Verdict::NotJudged,
                (_, None) => Verdict::NoMatch,
            },
            reason: reason
                .or(narrowed)
                .or(unseen)
                .or_else(|| self.are_too_alike().then(|| TOO_ALIKE.into())),
            matches,
            radius: (self.parameters.has_loci() && self.was_searched()).then_some(radius),
            left_out,
        }
    }

    /// Whether some match is so like the query that it could be taken for an outbreak's, and sampling hides whether it is.
    pub(crate) fn are_too_alike(&self) -> bool {
        self.parameters.scaled() > 1 && self.near_identical() > 0
    }

    /// Whether they come from a search, and don't just stand for a sample that had none.
    pub(crate) fn was_searched(&self) -> bool {
        matches!(self.gap, None | Some(Gap::Flawed(_)))
    }

    /// Why a query of similarities may miss even an entry that holds all of it, if it may.
    pub(crate) fn why_sparse(&self) -> Option<String> {
        let few = self.parameters.few_hashes(self.query_magnitude);
        few.map(|_| {
            format!(
                "the database keeps 1 k-mer in {}, which leaves it too few to be found reliably",
                self.parameters.scaled()
            )
        })
    }

    /// Why an entry that should have matched may not have, if there is a reason.
    fn why_blind(&self) -> Option<String> {
        let (tally, k) = (self.tally(), self.parameters.k());
        match (self.parameters.has_loci(), &self.reach) {
            (_, Some(_)) => (tally.entries == 0).then(|| "every entry is incomplete or mixed".into()),
            (true, None) if self.distances.nearest().is_none() => {
                Some("no entry shares enough loci with it to have a distance: it is another species, or they are too incomplete".into())
            }
            (true, None) => (!self.distances.agrees).then(|| {
                "no entry has its allele at any locus, so the two tables seem to write alleles differently, as with two hash functions".into()
            }),
            _ if tally.estimated == 0 => Some("the filters are too full or too empty, so its scores say nothing".into()),
            _ if tally.tested == 0 => Some(format!("at k = {k} unrelated sequences share many k-mers, so there is no p-value")),
            _ => self.why_sparse(),
        }
    }
}
