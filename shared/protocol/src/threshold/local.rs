//! A search under the scheme `threshold`, in which only the entries within a *radius* open.
//!
//! `sigdb_threshold` has the cryptography. This gives it a database's entries and a sample's profile, and
//! counts the differences to the record of each entry that opens.

use rayon::prelude::*;
use sigdb_database::{Database, GatedChunk};
use sigdb_sketch::{Comparer, Comparison, Gate, Sketch};
use sigdb_threshold::{Contents, Locker, Locks, Offered, Opened, Opener, Requested, Terms};

use crate::{Kernel, Progress, ThresholdError};

/// The most memory that the owner's part holds for the samples that it answers together. It takes 6 MB for each
/// at 3,000 loci, and a database is read once for all.
const MEMORY: usize = 640 << 20;

/// A sample, as a search by threshold needs it.
pub struct Probe {
    /// Its profile, which decides what opens.
    pub choices: Vec<u8>,
    comparer: Comparer,
}

/// An entry that opened. It may be somewhat past the radius, as its comparison then shows.
#[derive(Clone, Debug, PartialEq)]
pub struct Disclosed {
    /// Its handle or its name.
    pub label: String,
    /// Its cell in each published column, or none if all are empty.
    pub published: Vec<String>,
    /// How its record compares with the sample.
    pub comparison: Comparison,
}

/// Both parties' parts of a search of one database, on one machine.
///
/// It opens each chunk's locks before it makes the next one's, and stops at the first fault. An owner that could
/// watch would learn from that, so a querier that is apart must first fetch everything.
pub struct ThresholdSearch<'a> {
    database: &'a Database,
    gate: &'a Gate,
    radius: u32,
    terms: Terms,
    payload_bytes: usize,
    kernel: Kernel,
}

impl<'a> ThresholdSearch<'a> {
    /// Fails if the database has no [gate](Database::gate), or if the radius is over [`Gate::MOST_RADIUS`].
    pub fn new(
        database: &'a Database,
        radius: u32,
        kernel: Kernel,
    ) -> Result<Self, ThresholdError> {
        let gate = database
            .gate()
            .ok_or(match database.parameters().has_loci() {
                true => ThresholdError::NoCommitments,
                false => ThresholdError::NoLoci,
            })?;
        if radius > Gate::MOST_RADIUS {
            return Err(ThresholdError::Radius(radius));
        }
        let (label, cells) = database.longest_description();
        let payload_bytes = label.saturating_add(cells).saturating_add("[,]".len());
        let context = [&database.version().0, gate.to_json().as_bytes()].concat();
        let terms = Terms::new(gate.shape(), &context)
            .with_locks(gate.differences(radius, 0), payload_bytes)?;
        Ok(Self {
            database,
            gate,
            radius,
            terms,
            payload_bytes,
            kernel,
        })
    }

    /// The database's gate.
    pub fn gate(&self) -> &Gate {
        self.gate
    }

    /// What both parties go by.
    pub fn terms(&self) -> Terms {
        self.terms
    }

    /// Panics unless the sample was sketched with the database's parameters.
    pub fn probe(&self, sample: &Sketch) -> Probe {
        let comparer = Comparer::new(self.database.parameters(), sample);
        Probe {
            choices: self.gate.choices(&sample.filter),
            comparer: comparer.expect("a gate goes with loci"),
        }
    }

    /// How many samples [`Self::run`] should be given at a time.
    pub fn together(&self) -> usize {
        (MEMORY / self.terms.locker_bytes()).max(1)
    }

    /// The entries that open to each sample. The database is read once, and `progress` hears of each chunk.
    ///
    /// Fails if the database is damaged or can't be read, or if `progress` says to stop.
    pub fn run(
        &self,
        samples: &[Probe],
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<Disclosed>>, ThresholdError> {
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
        let mut by_sample = vec![Vec::new(); samples.len()];
        for (sample, disclosed) in by_chunk.into_iter().flatten() {
            by_sample[sample].push(disclosed);
        }
        Ok(by_sample)
    }

    /// Everything up to the locks, none of which depends on the number of entries.
    fn exchange(&self, sample: &Probe) -> Result<(Locker, Opener), ThresholdError> {
        let (offered, offer) = Offered::new(self.terms);
        let (requested, request) = Requested::new(self.terms, offer, &sample.choices)?;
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
        let locks = self.lock(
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
        self.database
            .for_each_commitments(index, |first, commitments| {
                for (sample, unlocking) in unlockings.iter().enumerate() {
                    for (place, commitment) in
                        (first..).zip(commitments.chunks(self.gate.shape().commitment_bytes()))
                    {
                        opened.extend(
                            unlocking
                                .open(place, commitment)
                                .map(|opened| (sample, place, opened)),
                        );
                    }
                }
            })?;
        let disclose = |(
            sample,
            place,
            Opened {
                record_key,
                payload,
            },
        ): (usize, usize, Opened)| {
            let record = records.unseal(place, &record_key)?;
            let (label, published) =
                serde_json::from_slice(&payload).map_err(|_| ThresholdError::Unreadable)?;
            let comparison = samples[sample]
                .comparer
                .compare(&record)
                .ok_or(ThresholdError::Unreadable)?;
            Ok((
                sample,
                Disclosed {
                    label,
                    published,
                    comparison,
                },
            ))
        };
        opened.into_iter().map(disclose).collect()
    }

    /// The owner's locks on a chunk's entries, for each query. Every payload is padded to the longest in the database.
    fn lock<'l>(
        &self,
        chunk: &GatedChunk<'_>,
        lockers: impl Iterator<Item = &'l Locker>,
    ) -> Vec<Locks> {
        let (mut payloads, mut differences) = (Vec::new(), Vec::new());
        for (label, cells, unseen) in chunk.descriptions() {
            differences.push(self.gate.differences(self.radius, unseen));
            serde_json::to_writer(&mut payloads, &(label, cells)).expect("they are texts");
            payloads.resize(differences.len() * self.payload_bytes, b' ');
        }
        let contents = differences
            .into_iter()
            .zip(payloads.chunks(self.payload_bytes));
        let contents = Vec::from_iter(contents.map(|(differences, payload)| Contents {
            differences,
            payload,
        }));
        lockers
            .map(|locker| locker.lock(&chunk.entries(), &contents))
            .collect()
    }
}

/// How a sample compares with the record of each of a database's entries, in order, as only its owner can
/// work out. There are none if it has no records.
///
/// Fails if the database is damaged or can't be read, or once `stopped` is true.
pub fn compare_records(
    database: &Database,
    sample: &Sketch,
    stopped: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<Comparison>, ThresholdError> {
    let Some(comparer) = database
        .gate()
        .and_then(|_| Comparer::new(database.parameters(), sample))
    else {
        return Ok(Vec::new());
    };
    let compare_chunk = |index| {
        if stopped() {
            return Err(ThresholdError::Stopped);
        }
        let records = database.own_records(index)?;
        let compare = |record: &Vec<u8>| comparer.compare(record).ok_or(ThresholdError::Unreadable);
        records.iter().map(compare).collect()
    };
    let by_chunk: Vec<Vec<_>> = (0..database.chunks())
        .into_par_iter()
        .map(compare_chunk)
        .collect::<Result<_, _>>()?;
    Ok(by_chunk.concat())
}
