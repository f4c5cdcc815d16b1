//! One pass over a collection's files of records, entry by entry, on all cores.

use std::ops::Range;

use rayon::prelude::*;

use super::groups::{Input, Unit};
use super::{Collection, Split};
use crate::error::ReadError;
use crate::names::{Clashes, EntryName, Label};
use crate::record::{Records, SeqRecord};

/// Records and windows are sketched in batches of about this many bases, or this many entries.
const BATCH_BASES: usize = 8 << 20;
const BATCH_ENTRIES: usize = 256;

/// Where an entry is from: a whole unit, one of its records, or a window of that.
pub(crate) struct EntryPlace<'a> {
    unit: &'a Unit<'a>,
    record: Option<&'a SeqRecord>,
    window: Option<Range<usize>>,
}

impl EntryPlace<'_> {
    /// Whether the entry is all of a sample's reads, and not a single one.
    pub(crate) fn is_reads(&self) -> bool {
        self.unit.holds_reads() && self.record.is_none()
    }

    /// A record with no header has its file's name for one.
    pub(crate) fn label(&self) -> Option<Label<'_>> {
        let file = &self.unit.name;
        let own = self.record?.word_and_header();
        let (word, header) = own.unwrap_or((file.as_bytes(), file.as_bytes()));
        Some(Label {
            file,
            word,
            header,
            sketch: None,
        })
    }

    /// A window's name ends in its place in the record, from 1.
    pub(crate) fn name(&self, split: Split, clashes: &Clashes) -> EntryName {
        let Some(label) = self.label() else {
            return EntryName {
                text: self.unit.name.clone(),
                longer: self.unit.name_with_folder(),
                is_header: false,
            };
        };
        let mut name = clashes.name(&label, split == Split::File);
        if let Some(range) = self.window.as_ref().filter(|range| !range.is_empty()) {
            for text in name.longer.iter_mut().chain([&mut name.text]) {
                *text += &format!(":{}-{}", range.start + 1, range.end);
            }
        }
        name
    }
}

impl Collection {
    /// Gives each entry's records to `add`, with a state of its own that `start` makes. `sink` gets the
    /// entries' places in order, with what `finish` makes of each state and of whether it [is reads](EntryPlace::is_reads).
    /// Records may be read [`for_loci`](Records::for_loci).
    pub(super) fn scan<'a, S, T: Send, E: From<ReadError>>(
        &self,
        units: &[Unit<'a>],
        for_loci: bool,
        start: impl Fn(&Unit<'_>) -> S + Sync,
        (add, finish): (impl Fn(&mut S, &[u8]) + Sync, impl Fn(S, bool) -> T + Sync),
        on_bytes: &'a (dyn Fn(u64) + Sync),
        mut sink: impl FnMut(EntryPlace<'_>, T) -> Result<(), E>,
    ) -> Result<(), E> {
        let open = |input: &'a Input| {
            let records = Records::open(&input.source, input.reader, on_bytes)?;
            Ok::<_, ReadError>(if for_loci {
                records.for_loci(self.is_by_file())
            } else {
                records
            })
        };

        if self.is_by_file() {
            let fold_unit = |unit: &Unit<'a>| {
                let mut state = start(unit);
                for &input in &unit.inputs {
                    let mut records = open(input)?;
                    while let Some(record) = records.next()? {
                        self.go_on()?;
                        add(&mut state, &record.bases);
                    }
                }
                Ok::<_, ReadError>(finish(state, unit.holds_reads()))
            };
            for units in units.chunks(16 * rayon::current_num_threads()) {
                let states: Vec<_> = units.par_iter().with_max_len(1).map(fold_unit).collect();
                for (unit, state) in units.iter().zip(states) {
                    let place = EntryPlace {
                        unit,
                        record: None,
                        window: None,
                    };
                    sink(place, state?)?;
                }
            }
            return Ok(());
        }

        let width = self.window.unwrap_or(usize::MAX);
        for unit in units {
            let mut records = open(unit.inputs[0])?;
            while let batch = next_batch(&mut records)?
                && !batch.is_empty()
            {
                let mut parts = batch.iter().flat_map(|record| {
                    windows(record.bases.len(), width).map(move |range| (record, range))
                });
                while let some = Vec::from_iter(parts.by_ref().take(BATCH_ENTRIES))
                    && !some.is_empty()
                {
                    self.go_on()?;
                    let fold_part = |(record, range): &(&SeqRecord, Range<usize>)| {
                        let mut state = start(unit);
                        add(&mut state, &record.bases[range.clone()]);
                        finish(state, false)
                    };
                    let states: Vec<_> = some.par_iter().map(fold_part).collect();
                    for ((record, range), state) in some.into_iter().zip(states) {
                        let place = EntryPlace {
                            unit,
                            record: Some(record),
                            window: self.window.map(|_| range),
                        };
                        sink(place, state)?;
                    }
                }
            }
        }
        Ok(())
    }
}

fn next_batch(records: &mut Records<'_>) -> Result<Vec<SeqRecord>, ReadError> {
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
