//! One temporary file for the content of many: what came from pipes, from memory or out of archives.
//! It has no name, so it is gone however the process ends.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

const BLOCK: u64 = 1 << 16;

/// Clones share the file, which is made when it is first needed.
#[derive(Clone, Default)]
pub(crate) struct Spool(Arc<Mutex<Option<File>>>);

/// One file's content in a spool. Each clone has a read position of its own.
#[derive(Clone)]
pub(crate) struct Stretch {
    spool: Spool,
    range: Range<u64>,
    position: u64,
}

impl Spool {
    fn with<T>(&self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let done = match &mut *file {
            Some(file) => work(file),
            None => tempfile::tempfile().and_then(|new| work(file.insert(new))),
        };
        let doing = "copying it to a temporary file, under TMPDIR";
        done.map_err(|cause| io::Error::new(cause.kind(), format!("{doing}: {cause}")))
    }

    /// Copies `content` to the end. That may itself be read from this spool, so the lock is taken for
    /// each block, and only one thread may append at a time.
    pub(crate) fn append(&self, mut content: impl Read) -> io::Result<Stretch> {
        let start = self.with(|file| file.seek(SeekFrom::End(0)))?;
        let (mut end, mut block) = (start, Vec::new());
        while content.by_ref().take(BLOCK).read_to_end(&mut block)? > 0 {
            self.with(|file| {
                file.seek(SeekFrom::End(0))
                    .and_then(|_| file.write_all(&block))
            })?;
            end += block.len() as u64;
            block.clear();
        }
        Ok(Stretch {
            spool: self.clone(),
            range: start..end,
            position: 0,
        })
    }
}

impl Stretch {
    pub(crate) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Gives its room back, if nothing was appended after it. It must not be read again.
    pub(crate) fn discard(&self) -> io::Result<()> {
        self.spool.with(
            |file| match file.seek(SeekFrom::End(0))? == self.range.end {
                true => file.set_len(self.range.start),
                false => Ok(()),
            },
        )
    }
}

impl Read for Stretch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.len().saturating_sub(self.position);
        let len = self.spool.with(|file| {
            file.seek(SeekFrom::Start(self.range.end - left))?;
            file.take(left).read(buffer)
        })?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Stretch {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(by) => self.len().checked_add_signed(by),
            SeekFrom::Current(by) => self.position.checked_add_signed(by),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
