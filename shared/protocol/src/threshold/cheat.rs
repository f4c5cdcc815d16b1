//! How much of a database a cheat opens, simulated by its owner in the clear.
//!
//! The cheat holds some of the isolates already, as it would if they were published. It searches with each, calls
//! the loci that vary most among its relatives missing, and goes on from every entry that opens. A cleverer one may do better.

use std::cmp::Reverse;

use rayon::prelude::*;
use sigdb_database::Database;
use sigdb_sketch::Gate;
use sigdb_threshold::MISSING;

use crate::ThresholdError;

/// A larger database is stood for by some of its chunks, whose entries are a random choice.
const MOST_ENTRIES: usize = 20_000;
const MOST_BYTES: usize = 256 << 20;
/// No more queries than this are simulated.
const MOST_QUERIES: u32 = 2_000;
/// A relative is an isolate that would open within so many times the radius, taken as at least 10.
const RELATED: usize = 5;
const MOST_RELATIVES: usize = 200;

/// A database's entries that can open, each with its profile and the differences at which it does.
pub struct Simulation<'a> {
    gate: &'a Gate,
    entries: Vec<(Vec<u8>, usize)>,
}

/// What a querier that holds some of the isolates learns of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opening {
    /// The isolates that it held.
    pub held: usize,
    /// The entries that it didn't.
    pub others: usize,
    /// The most queries that it made.
    pub queries: u32,
    /// How many of the others open if it just searches with its own.
    pub honest: usize,
    /// How many open if it cheats.
    pub cheating: usize,
}

/// How much a query from an entry is worth, the most first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// The querier holds it, and no query has come near it.
    Held,
    Opened,
    /// The querier holds it, and an earlier query opened it.
    Reached,
    Asked,
    Shut,
}

impl<'a> Simulation<'a> {
    /// Fails if the database has no gate, or can't be read.
    pub fn new(database: &'a Database, radius: u32) -> Result<Self, ThresholdError> {
        let gate = database.gate().ok_or(ThresholdError::NoCommitments)?;
        let (most, mut entries) = (
            MOST_ENTRIES.min(MOST_BYTES / gate.shape().buckets()),
            Vec::new(),
        );
        for index in 0..database.chunks() {
            if entries.len() >= most {
                break;
            }
            let chunk = database.gated_chunk(index)?;
            let profiles = chunk.entries();
            let all = chunk
                .descriptions()
                .enumerate()
                .filter(|&(place, _)| profiles.can_open(place));
            entries.extend(all.map(|(place, (_, _, unseen))| {
                (profiles.choices(place), gate.differences(radius, unseen))
            }));
        }
        Ok(Self { gate, entries })
    }

    /// For a querier that holds one entry in `every`, and has so many queries.
    pub fn run(&self, every: usize, queries: u32) -> Opening {
        let (held, queries) = (
            self.entries.len().div_ceil(every),
            queries.min(MOST_QUERIES),
        );
        let [honest, cheating] = [false, true].map(|cheats| self.opened(every, queries, cheats));
        Opening {
            held,
            others: self.entries.len() - held,
            queries,
            honest,
            cheating: cheating.max(honest),
        }
    }

    fn opened(&self, every: usize, queries: u32, cheats: bool) -> usize {
        let standing = |place| {
            if place % every == 0 {
                Standing::Held
            } else {
                Standing::Shut
            }
        };
        let (mut standings, mut opened) =
            (Vec::from_iter((0..self.entries.len()).map(standing)), 0);
        for _ in 0..queries {
            let next = (0..standings.len()).min_by_key(|&place| standings[place]);
            let Some(place) = next.filter(|&place| standings[place] < Standing::Asked) else {
                break;
            };
            standings[place] = Standing::Asked;
            let own = &self.entries[place].0;
            let query = if cheats {
                self.blurred(own, &standings)
            } else {
                own.clone()
            };
            let open = |(standing, (entry, differences)): (&mut Standing, &(Vec<u8>, usize))| {
                let before = *standing;
                *standing = match before {
                    Standing::Held | Standing::Shut
                        if !self.gate.would_open(&query, entry, *differences) =>
                    {
                        before
                    }
                    Standing::Held => Standing::Reached,
                    Standing::Shut if cheats => Standing::Opened,
                    Standing::Shut => Standing::Asked,
                    _ => before,
                };
                usize::from(before == Standing::Shut && *standing != before)
            };
            opened += standings
                .par_iter_mut()
                .zip(&self.entries)
                .map(open)
                .sum::<usize>();
        }
        opened
    }

    /// A profile, without as many loci as may go: first those in which most of its known relatives differ from it.
    fn blurred(&self, own: &[u8], standings: &[Standing]) -> Vec<u8> {
        let known = self
            .entries
            .par_iter()
            .zip(standings)
            .filter(|(_, standing)| **standing != Standing::Shut);
        let related = known
            .filter(|((entry, most), _)| self.gate.would_open(own, entry, RELATED * most.max(&10)));
        let mut varying = vec![0u32; own.len()];
        for ((relative, _), _) in related.collect::<Vec<_>>().into_iter().take(MOST_RELATIVES) {
            for (varying, (own, &other)) in varying.iter_mut().zip(own.iter().zip(relative)) {
                *varying += u32::from(other != MISSING && other != *own);
            }
        }
        let mut loci = Vec::from_iter((0..own.len()).filter(|&locus| own[locus] != MISSING));
        loci.sort_by_key(|&locus| Reverse(varying[locus]));
        let mut query = own.to_vec();
        loci[..self.gate.may_omit(loci.len())]
            .iter()
            .for_each(|&locus| query[locus] = MISSING);
        query
    }
}
