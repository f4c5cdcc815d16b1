//! What became of a sample at one owner. Every format says that, so that no silence passes for "no match".

use serde::{Serialize, Serializer};

use crate::scores::Gap;
use crate::{Scores, View, count};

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
    /// Why it is not judged or not answered, or why entries within the radius that was asked for may be missing.
    pub reason: Option<String>,
    /// How many entries match, whether or not they are shown.
    pub matches: usize,
    /// The allele distance within which an entry matches. There is none for similarities, or without an answer.
    pub radius: Option<u32>,
    /// Under the scheme `threshold`, how many of the database's entries have too few loci to be searched.
    pub left_out: usize,
}

impl Scores {
    /// What these scores come to, by the radius that this view asks for.
    pub fn finding(&self, view: &View) -> Finding {
        let radius = view.radius(self);
        let matches = self.tally().significant + self.distances.between(0, radius);
        let reason = match &self.gap {
            Some(Gap::NotJudged(reason) | Gap::NotAnswered(reason)) => Some(reason.clone()),
            None => self.why_blind(),
        };
        let narrowed = view.asked_radius().filter(|&asked| asked > radius);
        let narrowed = narrowed.map(|_| {
            format!(
                "the owner shows only the entries within {}",
                count(radius, "difference", "differences")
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
            reason: reason.or(narrowed),
            matches,
            radius: (self.parameters.has_loci() && self.was_searched()).then_some(radius),
            left_out: self.reach.as_ref().map_or(0, |reach| reach.left_out),
        }
    }

    /// Whether they come from a search, and don't just stand for a sample that had none.
    pub(crate) fn was_searched(&self) -> bool {
        self.reach.is_some() || self.gap.is_none()
    }

    /// Why no entry could have matched, if none could.
    fn why_blind(&self) -> Option<String> {
        let (tally, k) = (self.tally(), self.parameters.k());
        match (self.parameters.has_loci(), &self.reach) {
            (_, Some(_)) => (tally.entries == 0).then(|| "every entry has too few loci to be searched".into()),
            (true, None) => self.distances.nearest().is_none().then(|| {
                "no entry shares enough loci with it to have a distance: it is another species, a plasmid or too incomplete".into()
            }),
            _ if tally.estimated == 0 => Some("the filters are too full or too empty, so its scores say nothing".into()),
            _ => (tally.tested == 0).then(|| format!("at k = {k} unrelated sequences share many k-mers, so there is no p-value")),
        }
    }
}
