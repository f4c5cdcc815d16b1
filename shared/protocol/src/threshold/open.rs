//! The querier's last step. It needs no owner, and must come after all traffic with one has ended.

use std::io;

use rayon::prelude::*;
use sigdb_api::PublicFile;
use sigdb_sketch::{Comparer, Comparison, Standard};
use sigdb_threshold::{Opened, Opener, Unlocking};

use super::note::Note;
use super::{LockedResult, Searched, public_files};
use crate::{DecryptError, Kernel, Key, Progress, ThresholdError};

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

impl Disclosed {
    /// Gives `None` if the payload or the record is none, which only a cheating owner sends.
    pub(super) fn read(
        payload: &[u8],
        record: &[u8],
        sample: &Comparer,
        searched: &Searched,
    ) -> Option<Self> {
        let (label, published): (_, Vec<_>) = serde_json::from_slice(payload).ok()?;
        let comparison = sample.compare(record, false)?;
        let fits = [0, searched.public_info.published.len()].contains(&published.len());
        fits.then_some(Self {
            label,
            published,
            comparison,
        })
    }
}

/// What one sample's search by threshold came to.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// The sample's name.
    pub sample: String,
    /// Why entries within the radius may be missing, if they may.
    pub not_judged: Option<String>,
    /// What the database expects of an isolate.
    pub standard: Standard,
    /// The entries that opened.
    pub disclosed: Vec<Disclosed>,
}

/// The [files](LockedResult::files) that a querier has downloaded.
pub trait Downloaded: Sync {
    /// Gives `each` a file's items, a few at a time, with the place of the first. Fails at the end if the file is damaged.
    fn read_all(&self, file: &PublicFile, each: &mut dyn FnMut(usize, &[u8])) -> io::Result<()>;

    /// The item at this place, unchecked, if it can be read.
    fn read_one(&self, file: &PublicFile, place: usize) -> Option<Vec<u8>>;
}

/// A whole result, with the secrets from its note.
pub struct Openable<'a> {
    result: &'a LockedResult,
    opener: Opener,
    comparer: Comparer,
    found: Found,
    /// Where each chunk's locks start in the result's body, and where the last one's end.
    starts: Vec<usize>,
}

impl<'a> Openable<'a> {
    /// Fails if the result is for another key, or is not whole. Neither depends on the sample.
    pub fn new(result: &'a LockedResult, key: &Key, kernel: Kernel) -> Result<Self, DecryptError> {
        let (header, gate) = (&result.header, &result.gate);
        let note = Note::open(
            &result.body[..header.note_bytes as usize],
            key,
            &header.id.0,
            gate,
        );
        let note = note.ok_or(DecryptError::Note)?;
        if !result.is_whole() {
            let (found, expected) = (result.entries(), header.searched.entries);
            return Err(DecryptError::NotWhole { found, expected });
        }
        let mut starts = vec![header.note_bytes as usize];
        for chunk in &header.chunks {
            starts
                .push(starts[starts.len() - 1] + result.terms.locks_bytes(chunk.entries as usize));
        }
        Ok(Self {
            opener: Opener::from_secret(result.terms, &note.opener, kernel),
            comparer: Comparer::read(gate.parameters(), &note.sample).ok_or(DecryptError::Note)?,
            found: Found {
                sample: note.name,
                not_judged: note.not_judged,
                standard: gate.standard(),
                disclosed: Vec::new(),
            },
            result,
            starts,
        })
    }

    /// What opens to each of some results that [go together](LockedResult::goes_with). Their commitments are read once for all.
    ///
    /// Fails if a file of commitments is missing or damaged, or if `progress` says to stop. It never fails for what
    /// opens, since the owner might see what a failure leads to.
    pub fn open_all(
        all: &[Self],
        files: &dyn Downloaded,
        progress: &dyn Progress,
    ) -> Result<Vec<Found>, ThresholdError> {
        assert!(all.iter().all(|each| each.result.goes_with(all[0].result)));
        let chunks = all
            .first()
            .map_or(0, |first| first.result.header.chunks.len());
        let open = |index| {
            if progress.stopped() {
                return Err(ThresholdError::Stopped);
            }
            let opened = Self::open_chunk(all, index, files).map_err(ThresholdError::Download);
            opened.inspect(|_| progress.advance(1.0 / chunks as f64))
        };
        let by_chunk: Vec<_> = (0..chunks)
            .into_par_iter()
            .map(open)
            .collect::<Result<_, _>>()?;
        let mut found = Vec::from_iter(all.iter().map(|each| each.found.clone()));
        for (sample, disclosed) in by_chunk.into_iter().flatten() {
            match disclosed {
                Some(disclosed) => found[sample].disclosed.push(disclosed),
                None => found[sample].not_judged = Some(UNREADABLE.into()),
            }
        }
        Ok(found)
    }

    /// What opens of one chunk, each with the place of its sample.
    fn open_chunk(
        all: &[Self],
        index: usize,
        files: &dyn Downloaded,
    ) -> io::Result<Vec<(usize, Option<Disclosed>)>> {
        let first = all[0].result;
        let [commitments, records] = public_files(&first.gate, &first.header.chunks[index]);
        let unlockings = all.iter().map(|each| {
            let locks = &each.result.body[each.starts[index]..each.starts[index + 1]];
            let unlocking = each
                .opener
                .receive(locks.to_vec().into(), commitments.entries);
            unlocking.expect("the file's length was checked")
        });
        let (unlockings, mut opened) = (Vec::from_iter(unlockings), Vec::new());
        files.read_all(&commitments, &mut |place, some| {
            opened.extend(try_locks(
                &unlockings,
                place,
                some.chunks(commitments.item_bytes),
            ));
        })?;

        let disclose = |(sample, place, opened): (usize, usize, Opened)| {
            let record = files
                .read_one(&records, place)
                .and_then(|sealed| opened.record_key.unseal(sealed));
            let Self {
                comparer, result, ..
            } = &all[sample];
            let read = |record: Vec<u8>| {
                Disclosed::read(&opened.payload, &record, comparer, result.searched())
            };
            (sample, record.and_then(read))
        };
        Ok(opened.into_iter().map(disclose).collect())
    }
}

const UNREADABLE: &str = "an entry opened that can't be read: the owner forged it, or its download is damaged. If you clear the cache, ask again or tell the owner, it may learn that an entry opened";

/// Tries each sample's locks on the entries with these commitments, of which the first is at this place. Gives the
/// places of the sample and of the entry for each that opens.
pub(super) fn try_locks<'a>(
    samples: &[Unlocking<'_>],
    first: usize,
    commitments: impl Iterator<Item = &'a [u8]> + Clone,
) -> Vec<(usize, usize, Opened)> {
    let mut all = Vec::new();
    for (sample, unlocking) in samples.iter().enumerate() {
        for (place, commitment) in (first..).zip(commitments.clone()) {
            all.extend(
                unlocking
                    .open(place, commitment)
                    .map(|opened| (sample, place, opened)),
            );
        }
    }
    all
}
