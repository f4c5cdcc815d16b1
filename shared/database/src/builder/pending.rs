//! The temporary file in which a new version's entries wait. Memory holds only where each one is.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use flate2::{Compression, write::GzEncoder};

use crate::{Entry, Handle};

pub(super) struct PendingEntries {
    file: BufWriter<File>,
    pub(super) waiting: Vec<PendingEntry>,
}

/// Where an entry, and after it any kept records, lie in the file.
pub(super) struct PendingEntry {
    pub(super) handle: Handle,
    pub(super) entry: Range<u64>,
    pub(super) records: Range<u64>,
}

impl PendingEntries {
    pub(super) fn new(file: File) -> Self {
        Self {
            file: BufWriter::new(file),
            waiting: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, entry: &Entry, records: Option<Vec<u8>>) -> io::Result<()> {
        let mut bytes = entry.to_bytes();
        let start = self.waiting.last().map_or(0, |last| last.records.end);
        let entry_end = start + bytes.len() as u64;
        if let Some(records) = records {
            let mut encoder = GzEncoder::new(&mut bytes, Compression::fast());
            encoder.write_all(&records)?;
            encoder.finish()?;
        }
        self.file.write_all(&bytes)?;
        self.waiting.push(PendingEntry {
            handle: entry.handle,
            entry: start..entry_end,
            records: entry_end..start + bytes.len() as u64,
        });
        Ok(())
    }

    /// Puts the entries in the order of their handles. They can then be read, and no more pushed.
    pub(super) fn close(&mut self) -> io::Result<()> {
        self.waiting.sort_unstable_by_key(|waiting| waiting.handle);
        self.file.flush()
    }

    pub(super) fn names(&self) -> io::Result<Vec<String>> {
        let name = |waiting: &PendingEntry| {
            Entry::read_label(&mut self.read(waiting.entry.clone())?).map(|(_, name)| name)
        };
        self.waiting.iter().map(name).collect()
    }

    pub(super) fn read(&self, range: Range<u64>) -> io::Result<impl Read> {
        let mut file = self.file.get_ref();
        file.seek(SeekFrom::Start(range.start))?;
        Ok(file.take(range.end - range.start))
    }
}
