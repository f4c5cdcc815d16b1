//! The start of a file's text, by which its format is told.

use std::io::Cursor;

use memchr::memmem;

use super::{Lines, ReadError, Source, decode};

/// How much is read, and how much if that has only comments.
const LENGTHS: [u64; 2] = [1 << 14, 1 << 22];

pub(super) struct Start<'a> {
    pub(super) source: &'a Source,
    /// Decompressed, and converted from UTF-16. It may end in the middle of a line.
    pub(super) bytes: Vec<u8>,
    /// Whether that is all of the file.
    pub(super) is_whole: bool,
}

impl<'a> Start<'a> {
    pub(super) fn of(source: &'a Source) -> Result<Self, ReadError> {
        let read = |most| {
            decode::start(source, most).map(|bytes| Self {
                source,
                is_whole: (bytes.len() as u64) < most,
                bytes,
            })
        };
        match read(LENGTHS[0])? {
            start
                if start.is_whole
                    || start.lines().nth(1).is_some()
                    || start.first().len() > 100 =>
            {
                Ok(start)
            }
            _ => read(LENGTHS[1]),
        }
    }

    /// Its lines, without the white space around them, but for blank ones and comments.
    pub(super) fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let lines = self.bytes.split(|byte| b"\r\n".contains(byte));
        lines
            .map(super::lines::trim)
            .filter(|line| !matches!(line, [] | [b';' | b'#', ..]))
    }

    /// The first of [`Self::lines`], or else an empty one.
    pub(super) fn first(&self) -> &[u8] {
        self.lines().next().unwrap_or_default()
    }

    pub(super) fn begins(&self, mark: impl AsRef<[u8]>) -> bool {
        self.bytes.starts_with(mark.as_ref())
    }

    pub(super) fn has(&self, text: &str) -> bool {
        memmem::find(&self.bytes, text.as_bytes()).is_some()
    }

    /// A cursor at the start of these bytes.
    pub(super) fn cursor(&self) -> Lines<'_> {
        Lines::new(self.source, Box::new(Cursor::new(&self.bytes)))
    }
}
