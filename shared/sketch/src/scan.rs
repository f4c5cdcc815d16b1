//! One pass over a collection's sequence files, entry by entry, on all cores.

use std::ops::Range;

use rayon::prelude::*;

use crate::collection::Input;
use crate::read::{Record, Records, Source};
use crate::{Collection, ReadError, Split};

/// Records and windows are sketched in batches of about this many bases, or this many entries.
const BATCH_BASES: usize = 8 << 20;
const BATCH_ENTRIES: usize = 256;

impl Collection {
    /// Folds each entry's records into a state of its own: `start` makes the state, `add` takes
    /// each record, and `sink` gets the entries' names and final states in order. With
    /// `unknown_gaps`, a `-` reads as N.
    pub(crate) fn scan<S: Send, E: From<ReadError>>(
        &self,
        unknown_gaps: bool,
        start: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, &[u8]) + Sync,
        progress: &(dyn Fn(f64) + Sync),
        mut sink: impl FnMut(String, S) -> Result<(), E>,
    ) -> Result<(), E> {
        let total = self.bytes();
        let on_bytes = |bytes: u64| progress(bytes as f64 / total);
        let open = |index: usize| {
            let Input { source, reader, .. } = &self.sources[index];
            Records::open(source, reader, &on_bytes)
                .map(|records| records.with_unknown_gaps(unknown_gaps))
        };

        if self.split == Split::File && self.window.is_none() {
            let fold_file = |source| {
                let (mut records, mut state) = (open(source)?, start());
                while let Some(record) = records.next()? {
                    add(&mut state, &record.bases);
                }
                Ok::<_, ReadError>(state)
            };
            let all = Vec::from_iter(0..self.sources.len());
            for sources in all.chunks(16 * rayon::current_num_threads()) {
                let states: Vec<_> = sources
                    .par_iter()
                    .copied()
                    .with_max_len(1)
                    .map(fold_file)
                    .collect();
                for (source, state) in sources.iter().zip(states) {
                    sink(self.sources[*source].source.name(), state?)?;
                }
            }
            return Ok(());
        }

        for (index, Input { source, .. }) in self.sources.iter().enumerate() {
            let mut records = open(index)?;
            loop {
                let batch = next_batch(&mut records)?;
                if batch.is_empty() {
                    break;
                }
                let mut parts = batch
                    .iter()
                    .flat_map(|record| self.parts(source, record))
                    .peekable();
                while parts.peek().is_some() {
                    let parts = Vec::from_iter(parts.by_ref().take(BATCH_ENTRIES));
                    let fold_part = |(name, bases)| {
                        let mut state = start();
                        add(&mut state, bases);
                        (name, state)
                    };
                    let states: Vec<_> = parts.into_par_iter().map(fold_part).collect();
                    states
                        .into_iter()
                        .try_for_each(|(name, state)| sink(name, state))?;
                }
            }
        }
        Ok(())
    }

    /// The entries of one record: itself, or its windows, named by their place in it from 1.
    fn parts<'a>(
        &self,
        source: &Source,
        record: &'a Record,
    ) -> impl Iterator<Item = (String, &'a [u8])> + use<'a> {
        let own = record.name().unwrap_or_else(|| source.name());
        let name = match self.split {
            Split::File => format!("{}:{own}", source.name()),
            Split::Record => own,
        };
        let windowed = self.window.is_some();
        windows(record.bases.len(), self.window.unwrap_or(usize::MAX)).map(move |range| {
            let name = match windowed && !range.is_empty() {
                true => format!("{name}:{}-{}", range.start + 1, range.end),
                false => name.clone(),
            };
            (name, &record.bases[range])
        })
    }
}

fn next_batch(records: &mut Records<'_>) -> Result<Vec<Record>, ReadError> {
    let (mut batch, mut bases) = (Vec::new(), 0);
    while bases < BATCH_BASES && batch.len() < BATCH_ENTRIES {
        let Some(record) = records.next()? else { break };
        bases += record.bases.len();
        batch.push(record);
    }
    Ok(batch)
}

/// Windows that start half a `width` apart. The last is moved back to end with the record.
fn windows(len: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let last = len.saturating_sub(width);
    let starts = (0..last).step_by(width.div_ceil(2)).chain([last]);
    starts.map(move |start| start..start + width.min(len))
}
