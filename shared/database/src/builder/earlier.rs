//! The version that is being edited: which of its chunks can stay, and what is carried over from the others.

use sigdb_lwe::Hints;

use super::pending::{Belongings, PendingEntries};
use crate::{Database, Error, Handle};

pub(super) struct Earlier {
    pub(super) database: Database,
    /// For each chunk, each entry's name, or `None` if it is taken out. There are none until they are sifted.
    pub(super) kept: Vec<Vec<Option<String>>>,
}

impl Earlier {
    /// Notes the entries whose handle and name `keep` accepts.
    pub(super) fn sift(&mut self, mut keep: impl FnMut(Handle, &str) -> bool) -> Result<(), Error> {
        for index in 0..self.database.chunks() {
            let names = self.database.names_in(index)?.into_iter();
            self.kept.push(
                names
                    .map(|(handle, name)| keep(handle, &name).then_some(name))
                    .collect(),
            );
        }
        Ok(())
    }

    /// The names in a chunk that stays as it is.
    pub(super) fn names(&mut self, index: usize) -> Result<impl Iterator<Item = String>, Error> {
        if self.kept.is_empty() {
            self.sift(|_, _| true)?;
        }
        Ok(self.kept[index].iter().flatten().cloned())
    }

    pub(super) fn loses_entries(&self, index: usize) -> bool {
        self.kept
            .get(index)
            .is_some_and(|kept| kept.contains(&None))
    }

    /// Pushes the entries that are kept of a chunk, with all that is stored of them. Hints and commitments that are
    /// damaged are left behind, and so made anew. A record can't be, so its damage is an error.
    pub(super) fn carry_over(
        &self,
        index: usize,
        pending: &mut PendingEntries,
    ) -> Result<(), Error> {
        let old = &self.database;
        let (chunk, parameters) = (
            old.chunk_with_hints(index)
                .or_else(|_| old.bare_chunk(index))?,
            old.parameters(),
        );
        let hints = chunk.hints().map_or(&[][..], Hints::as_bytes);
        let hints = Vec::from_iter(hints.chunks(parameters.sections().len() * Hints::BYTES));
        let (records, commitments) = match old.gate() {
            Some(_) => (
                old.own_records(index)?
                    .into_iter()
                    .map(|(_, record)| record)
                    .collect(),
                self.commitments(index).unwrap_or_default(),
            ),
            None => (
                Vec::from_iter(
                    chunk
                        .entries()
                        .iter()
                        .map(|entry| entry.filter.record(parameters)),
                ),
                Vec::new(),
            ),
        };
        let mut places = 0..chunk.entries().len();
        let mut push = |sequences: Option<&[u8]>| {
            let Some(place) = places
                .next()
                .filter(|&place| self.kept[index][place].is_some())
            else {
                return Ok(());
            };
            let belongings = Belongings {
                sequences,
                record: &records[place],
                hints: hints.get(place).copied().unwrap_or_default(),
                commitment: commitments.get(place).map_or(&[], Vec::as_slice),
            };
            pending.push(&chunk.entries()[place], belongings)
        };
        match old.keeps_sequences() {
            true => old.for_each_sequence(index, |sequences| push(Some(&sequences))),
            false => chunk
                .entries()
                .iter()
                .try_for_each(|_| push(None))
                .map_err(old.files.error("")),
        }
    }

    /// Each one follows the key of its entry's record.
    fn commitments(&self, index: usize) -> Result<Vec<Vec<u8>>, Error> {
        let (chunk, mut all) = (self.database.gated_chunk(index)?, Vec::new());
        let (entries, length) = (chunk.entries(), chunk.shape.commitment_bytes());
        self.database.for_each_commitments(index, |first, bytes| {
            let with_key =
                |(place, commitment)| [entries.record_key(place).as_ref(), commitment].concat();
            all.extend((first..).zip(bytes.chunks(length)).map(with_key));
        })?;
        Ok(all)
    }
}
