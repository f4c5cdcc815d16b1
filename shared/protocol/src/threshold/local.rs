//! Both parties' steps on one machine.

use std::collections::HashMap;

use rayon::prelude::*;
use sigdb_database::Database;
use sigdb_sketch::{Comparer, Comparison, Sketch};
use sigdb_threshold::{Locker, Offered, Opened, Opener, Requested};

use super::open::try_locks;
use super::{Disclosed, Found, LockPlan, Searched};
use crate::{Kernel, Progress, ThresholdError};

/// The most memory that the owner's part holds for the samples that it answers together. It takes 6 MB for each
/// at 3,000 loci, and a database is read once for all.
const MEMORY: usize = 640 << 20;

/// A sample, as a search by threshold needs it.
pub struct Probe {
    /// Its profile, which decides what opens.
    pub choices: Vec<u8>,
    comparer: Comparer,
    found: Found,
}

/// Both parties' parts of a search of one database, on one machine.
///
/// It opens each chunk's locks before it makes the next one's, and stops at the first fault. An owner that could
/// watch would learn from that, so a querier that is apart first fetches everything, and then uses an [`Openable`](super::Openable).
pub struct ThresholdSearch<'a> {
    database: &'a Database,
    plan: LockPlan,
    kernel: Kernel,
}

impl<'a> ThresholdSearch<'a> {
    /// Fails as [`LockPlan::new`] does.
    pub fn new(
        database: &'a Database,
        radius: u32,
        kernel: Kernel,
    ) -> Result<Self, ThresholdError> {
        let plan = LockPlan::new(database, radius, None)?;
        Ok(Self {
            database,
            plan,
            kernel,
        })
    }

    /// What is searched.
    pub fn searched(&self) -> &Searched {
        &self.plan.searched
    }

    /// Panics unless the sample was sketched with the database's parameters.
    pub fn probe(&self, sample: &Sketch) -> Probe {
        let gate = &self.plan.gate;
        Probe {
            choices: gate.choices(&sample.filter),
            comparer: Comparer::new(gate.parameters(), sample).expect("a gate goes with loci"),
            found: Found {
                sample: sample.name.clone(),
                not_judged: gate.why_unjudged(&sample.filter),
                standard: gate.standard(),
                disclosed: Vec::new(),
            },
        }
    }

    /// How many samples [`Self::run`] should be given at a time.
    pub fn together(&self) -> usize {
        (MEMORY / self.plan.terms.locker_bytes()).max(1)
    }

    /// The entries that open to each sample. The database is read once, and `progress` hears of each chunk.
    ///
    /// Fails if the database is damaged or can't be read, or if `progress` says to stop.
    pub fn run(
        &self,
        samples: &[Probe],
        progress: &dyn Progress,
    ) -> Result<Vec<Found>, ThresholdError> {
        let go_on = || {
            if progress.stopped() {
                Err(ThresholdError::Stopped)
            } else {
                Ok(())
            }
        };
        // Each of these uses every core, and holds more memory for a while than it leaves.
        let parties = samples
            .iter()
            .map(|sample| go_on().and_then(|()| self.exchange(sample)));
        let parties = parties.collect::<Result<Vec<_>, _>>()?;
        let chunks = self.database.chunks();
        let search = |index| {
            go_on()?;
            self.search_chunk(index, samples, &parties)
                .inspect(|_| progress.advance(1.0 / chunks as f64))
        };
        let by_chunk: Vec<_> = (0..chunks)
            .into_par_iter()
            .map(search)
            .collect::<Result<_, _>>()?;
        let mut by_sample = Vec::from_iter(samples.iter().map(|sample| sample.found.clone()));
        for (sample, disclosed) in by_chunk.into_iter().flatten() {
            by_sample[sample].disclosed.push(disclosed);
        }
        Ok(by_sample)
    }

    /// Everything up to the locks, none of which depends on the number of entries.
    fn exchange(&self, sample: &Probe) -> Result<(Locker, Opener), ThresholdError> {
        let (offered, offer) = Offered::new(self.plan.terms);
        let (requested, request) = Requested::new(self.plan.terms, offer, &sample.choices)?;
        let (permitted, permit) = offered.permit(request)?;
        let (opener, query) = requested.query(permit, self.kernel)?;
        Ok((permitted.accept(query, self.kernel)?, opener))
    }

    /// What opens of one chunk, each with the place of its sample.
    fn search_chunk(
        &self,
        index: usize,
        samples: &[Probe],
        parties: &[(Locker, Opener)],
    ) -> Result<Vec<(usize, Disclosed)>, ThresholdError> {
        let locks = self.plan.lock(
            &self.database.gated_chunk(index)?,
            parties.iter().map(|(locker, _)| locker),
        );

        // From here on it is the querier, which has only the locks, the commitments and the sealed records.
        // Those are fetched whether or not anything opens.
        let (entries, mut records) = (
            self.database.entries_in(index),
            self.database.sealed_records(index)?,
        );
        let unlockings = parties
            .iter()
            .zip(locks)
            .map(|((_, opener), locks)| opener.receive(locks, entries));
        let (unlockings, mut opened) = (unlockings.collect::<Result<Vec<_>, _>>()?, Vec::new());
        let length = self.plan.gate.shape().commitment_bytes();
        self.database.for_each_commitments(index, |first, some| {
            opened.extend(try_locks(&unlockings, first, some.chunks(length)));
        })?;
        let disclose = |(sample, place, opened): (usize, usize, Opened)| {
            let record = records.unseal(place, &opened.record_key)?;
            let read = Disclosed::read(
                &opened.payload,
                &record,
                &samples[sample].comparer,
                self.searched(),
            );
            Ok((sample, read.ok_or(ThresholdError::Unreadable)?))
        };
        opened.into_iter().map(disclose).collect()
    }
}

/// How a sample compares with the record of each of a database's entries, in order, as only its owner can
/// work out. There are none if it has no records. An entry that has the name and the calls of one of the `batch`
/// is taken to be from that one's table.
///
/// Fails if the database is damaged or can't be read, or once `stopped` is true.
pub fn compare_records(
    database: &Database,
    sample: &Sketch,
    batch: &[Sketch],
    stopped: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<Comparison>, ThresholdError> {
    let Some(comparer) = database
        .gate()
        .and_then(|_| Comparer::new(database.parameters(), sample))
    else {
        return Ok(Vec::new());
    };
    let siblings = batch
        .iter()
        .filter(|other| other.run.is_some() && other.run == sample.run);
    let siblings = HashMap::<_, _>::from_iter(siblings.map(|other| (&other.name, other)));
    let compare_chunk = |index| {
        if stopped() {
            return Err(ThresholdError::Stopped);
        }
        let compare = |(name, record): &(String, Vec<u8>)| {
            let one_run = siblings
                .get(name)
                .is_some_and(|sibling| sibling.has_calls_of(record));
            comparer
                .compare(record, one_run)
                .ok_or(ThresholdError::Unreadable)
        };
        database.own_records(index)?.iter().map(compare).collect()
    };
    let by_chunk: Vec<Vec<_>> = (0..database.chunks())
        .into_par_iter()
        .map(compare_chunk)
        .collect::<Result<_, _>>()?;
    Ok(by_chunk.concat())
}
