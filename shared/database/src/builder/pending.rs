//! The temporary file in which a new version's entries wait. Memory holds only where each one is.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use flate2::{Compression, write::GzEncoder};
use parking_lot::Mutex;
use sigdb_sketch::{LociCensus, Parameters};

use crate::{Entry, Handle};

pub(super) struct PendingEntries {
    file: Mutex<BufWriter<File>>,
    length: u64,
    pub(super) waiting: Vec<PendingEntry>,
    parameters: Parameters,
    pub(super) census: LociCensus,
}

/// What is kept of an entry, in this order. Any but the first may be empty.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// As it is in a chunk.
    Entry,
    /// As they are in a file of sequences.
    Sequences,
    /// Not yet sealed.
    Record,
    /// What the version before had, so that it needn't be worked out again.
    Hints,
    /// So too, after the key of the record that it went with.
    Commitment,
}

/// An entry's parts beside itself.
#[derive(Default)]
pub(super) struct Belongings<'a> {
    pub(super) sequences: Option<&'a [u8]>,
    pub(super) record: &'a [u8],
    pub(super) hints: &'a [u8],
    pub(super) commitment: &'a [u8],
}

/// Where an entry's parts start in the file, and where the last ends.
pub(super) struct PendingEntry {
    pub(super) handle: Handle,
    bounds: [u64; 6],
}

impl PendingEntries {
    pub(super) fn new(file: File, parameters: Parameters) -> Self {
        Self {
            file: Mutex::new(BufWriter::new(file)),
            length: 0,
            waiting: Vec::new(),
            parameters,
            census: LociCensus::default(),
        }
    }

    pub(super) fn push(&mut self, entry: &Entry, with: Belongings<'_>) -> io::Result<()> {
        let mut sequences = Vec::new();
        if let Some(text) = with.sequences {
            let mut encoder = GzEncoder::new(&mut sequences, Compression::fast());
            encoder.write_all(text)?;
            encoder.finish()?;
        }
        let (parts, mut bounds) = (
            [
                &entry.to_bytes(),
                &sequences,
                with.record,
                with.hints,
                with.commitment,
            ],
            [self.length; 6],
        );
        for (part, end) in parts.into_iter().zip(&mut bounds[1..]) {
            self.file.get_mut().write_all(part)?;
            self.length += part.len() as u64;
            *end = self.length;
        }
        self.census.add(&self.parameters, &entry.filter);
        self.waiting.push(PendingEntry {
            handle: entry.handle,
            bounds,
        });
        Ok(())
    }

    /// Puts the entries in the order of their handles. They can then be read, and no more pushed.
    pub(super) fn close(&mut self) -> io::Result<()> {
        self.waiting.sort_unstable_by_key(|waiting| waiting.handle);
        self.file.get_mut().flush()
    }

    pub(super) fn names(&self, places: Range<usize>) -> io::Result<Vec<String>> {
        let name = |place| {
            self.with_part(place, Part::Entry, |mut entry| {
                Ok(Entry::read_label(&mut entry)?.1)
            })
        };
        places.map(name).collect()
    }

    pub(super) fn read(&self, place: usize, part: Part) -> io::Result<Vec<u8>> {
        self.with_part(place, part, |mut part| {
            let mut bytes = vec![0; part.limit() as usize];
            part.read_exact(&mut bytes).map(|()| bytes)
        })
    }

    fn with_part<T>(
        &self,
        place: usize,
        part: Part,
        read: impl FnOnce(io::Take<&File>) -> io::Result<T>,
    ) -> io::Result<T> {
        let (locked, bounds) = (
            self.file.lock(),
            &self.waiting[place].bounds[part as usize..],
        );
        let mut file = locked.get_ref();
        file.seek(SeekFrom::Start(bounds[0]))?;
        read(file.take(bounds[1] - bounds[0]))
    }
}
