//! Which pairs are judged. A difference in what was not compared can't be seen, so a poor isolate would
//! look near to strangers. Such a pair gets no distance, but a [`Doubt`] that says why.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Comparison;
use crate::distance::NEAR;

/// An assembly is sound with this percentage of a typical entry's loci: genomes of a species are that alike in length.
const SOUND_LENGTH: [u64; 2] = [80, 120];
/// The percentage of each of two near assemblies that must be compared.
const LEAST_COMPARED: u8 = 92;
/// Less will do for two with this percentage of a typical entry's loci. Neither can then be a tenth
/// incomplete, so what the one lacks is the other's own, as plasmids are.
const USUAL_LENGTH: [u64; 2] = [93, 107];
const LEAST_COMPARED_IF_USUAL: u8 = 85;

/// What a database expects of an isolate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Standard {
    /// For allele tables.
    Table {
        /// The loci that count: all of the schema's, or its core.
        loci: u32,
        /// Whether they are a core.
        is_core: bool,
        /// The percentage of those that an isolate must call.
        min_called: u8,
    },
    /// For assemblies.
    Assembly {
        /// The loci that a typical entry would have with no gaps.
        typical_loci: u32,
    },
}

/// How an isolate falls short of a [`Standard`]. It displays as what follows the isolate's name in a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Flaw {
    /// It calls too few of the loci that count.
    FewCalls {
        calls: u32,
        loci: u32,
        min_called: u8,
    },
    /// It has only this percentage of a typical entry's loci.
    Short(u64),
    /// It has this percentage of them. That alone hides no difference.
    Long(u64),
}

/// One of the two that are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Side {
    Query,
    Entry,
}

/// Why a pair has no distance. It displays as a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// One of the two is poor.
    Flawed(Side, Flaw),
    /// This one holds nearly all of the other, which is only the given percentage of it.
    Holds(Side, u8),
    /// Only these percentages of the query and of the entry are compared.
    Partial([u8; 2]),
    /// They share most of their loci, but those are only so many.
    FewShared(u32),
    /// At so many loci, the query's allele and the entry's may or may not be the same.
    NewAlleles(u32),
}

impl Standard {
    /// The percentage of a table's loci that must be called, unless the owner chooses another.
    pub const USUAL_MIN_CALLED: u8 = 95;

    fn loci(self) -> u32 {
        match self {
            Self::Table { loci, .. } | Self::Assembly { typical_loci: loci } => loci,
        }
    }

    fn percent(self, loci: u32) -> u64 {
        100 * u64::from(loci) / u64::from(self.loci().max(1))
    }

    /// What is wrong with an isolate that has so many loci, or as an assembly would have with no gaps.
    pub fn flaw(self, own: u32) -> Option<Flaw> {
        let percent = self.percent(own);
        match self {
            Self::Table {
                loci, min_called, ..
            } => (loci > 0 && percent < u64::from(min_called)).then_some(Flaw::FewCalls {
                calls: own,
                loci,
                min_called,
            }),
            _ if percent < SOUND_LENGTH[0] => Some(Flaw::Short(percent)),
            _ => (percent > SOUND_LENGTH[1]).then_some(Flaw::Long(percent)),
        }
    }

    /// Why this pair can't be called within `radius`, or beyond it, if it can't.
    pub fn doubt(self, pair: &Comparison, radius: u32) -> Option<Doubt> {
        let flaws = pair.loci.map(|own| self.flaw(own));
        for (side, flaw) in [Side::Query, Side::Entry].into_iter().zip(flaws) {
            if let Some(flaw @ (Flaw::FewCalls { .. } | Flaw::Short(_))) = flaw {
                return Some(Doubt::Flawed(side, flaw));
            }
        }
        let needed = self.least_compared(pair);
        let is_complete = pair.compared.iter().all(|&share| share >= needed);
        let Some(most) = pair.distance.filter(|_| is_complete) else {
            let [query, entry] = pair.compared;
            return Some(match flaws {
                [_, Some(_)] if query >= LEAST_COMPARED_IF_USUAL => {
                    Doubt::Holds(Side::Entry, entry)
                }
                [Some(_), _] if entry >= LEAST_COMPARED_IF_USUAL => {
                    Doubt::Holds(Side::Query, query)
                }
                _ if is_complete && query.min(entry) >= 50 => Doubt::FewShared(pair.shared_loci),
                _ => Doubt::Partial(pair.compared),
            });
        };
        let is_open = pair.undecided > 0 && (pair.least..most).contains(&radius);
        is_open.then_some(Doubt::NewAlleles(pair.undecided))
    }

    /// The percentage of each that must be compared.
    fn least_compared(self, pair: &Comparison) -> u8 {
        let is_usual =
            |&own: &u32| (USUAL_LENGTH[0]..=USUAL_LENGTH[1]).contains(&self.percent(own));
        match self {
            // Strains that are far apart differ in which DNA they have, too.
            _ if pair.least > NEAR => 0,
            // A count of calls doesn't show how many are in the core, so there each row is held to the other.
            Self::Table {
                is_core,
                min_called,
                ..
            } => {
                if is_core {
                    min_called
                } else {
                    0
                }
            }
            _ if pair.loci.iter().all(is_usual) => LEAST_COMPARED_IF_USUAL,
            _ => LEAST_COMPARED,
        }
    }

    /// Whether the entry is too poor for the pair to tell anything, so that it may be near unnoticed.
    pub fn is_blind(self, pair: &Comparison) -> bool {
        self.flaw(pair.loci[1])
            .is_some_and(|flaw| !matches!(flaw, Flaw::Long(_)))
            && !self.is_telling(pair)
    }

    /// Whether the two share enough for their [least](Comparison::least) distance to be a sign that they are near:
    /// a tenth of an isolate, which a plasmid or another species is not.
    pub fn is_telling(self, pair: &Comparison) -> bool {
        pair.shared_loci > 0 && self.percent(pair.shared_loci) >= 10
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FewCalls {
                calls,
                loci,
                min_called,
            } => {
                write!(
                    f,
                    "calls {calls} of the {loci} loci that count, which is under {min_called}%"
                )
            }
            Self::Short(percent) => write!(
                f,
                "has only {percent}% of a typical entry's loci, as an incomplete or duplicated assembly or another species does"
            ),
            Self::Long(percent) => write!(
                f,
                "has {percent}% of a typical entry's loci, as a mixed sample or another species does"
            ),
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |side| match side {
            Side::Query => ["the query", "the entry"],
            Side::Entry => ["the entry", "the query"],
        };
        match *self {
            Self::Flawed(side, flaw) => write!(f, "{} {flaw}", names(side)[0]),
            Self::Holds(side, share) => {
                let ([own, other], rest) = (names(side), 100 - share);
                write!(
                    f,
                    "{own} holds nearly all of {other} and much other DNA ({rest}% of it), as a mixed sample does"
                )
            }
            Self::Partial([query, entry]) => {
                write!(
                    f,
                    "only {query}% of the query and {entry}% of the entry can be compared"
                )
            }
            Self::FewShared(loci) => write!(f, "only {loci} loci can be compared"),
            Self::NewAlleles(loci) => write!(
                f,
                "at {loci} more {} a new allele can't be compared, since each run of a caller names those in its own way",
                if loci == 1 { "locus" } else { "loci" }
            ),
        }
    }
}
