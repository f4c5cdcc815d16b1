//! The temporary file in which a new version's entries wait. Memory holds only where each one is.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use flate2::{Compression, write::GzEncoder};
use sigdb_sketch::{LociCensus, Parameters};

use crate::{Entry, Handle};

pub(super) struct PendingEntries {
    file: BufWriter<File>,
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
            file: BufWriter::new(file),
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
            self.file.write_all(part)?;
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
        self.file.flush()
    }

    pub(super) fn names(&self, places: Range<usize>) -> io::Result<Vec<String>> {
        let name =
            |place| Entry::read_label(&mut self.reader(place, Part::Entry)?).map(|(_, name)| name);
        places.map(name).collect()
    }

    pub(super) fn read(&self, place: usize, part: Part) -> io::Result<Vec<u8>> {
        let mut reader = self.reader(place, part)?;
        let mut bytes = vec![0; reader.limit() as usize];
        reader.read_exact(&mut bytes).map(|()| bytes)
    }

    pub(super) fn read_each(&self, places: Range<usize>, part: Part) -> io::Result<Vec<Vec<u8>>> {
        places.map(|place| self.read(place, part)).collect()
    }

    fn reader(&self, place: usize, part: Part) -> io::Result<io::Take<&File>> {
        let (mut file, bounds) = (
            self.file.get_ref(),
            &self.waiting[place].bounds[part as usize..],
        );
        file.seek(SeekFrom::Start(bounds[0]))?;
        Ok(file.take(bounds[1] - bounds[0]))
    }
}
