//! The start of a file's text, by which its format is told.

use std::io::Cursor;

use super::compression;
use super::lines::{self, Lines};
use super::source::Source;
use crate::error::ReadError;

/// How much is read, and how much if that has only comments.
const LENGTHS: [u64; 2] = [1 << 14, 1 << 22];

pub(crate) struct Start<'a> {
    pub(crate) source: &'a Source,
    /// Decompressed, and converted from UTF-16. It may end in the middle of a line.
    pub(crate) bytes: Vec<u8>,
    /// Whether that is all of the file.
    pub(crate) is_whole: bool,
}

impl<'a> Start<'a> {
    pub(crate) fn of(source: &'a Source) -> Result<Self, ReadError> {
        let read = |most| {
            compression::start(source, most).map(|bytes| Self {
                source,
                is_whole: (bytes.len() as u64) < most,
                bytes,
            })
        };
        let start = read(LENGTHS[0])?;
        match start.is_whole || start.lines().nth(1).is_some() || start.first().len() > 100 {
            true => Ok(start),
            false => read(LENGTHS[1]),
        }
    }

    /// Its lines, without the white space around them, but for blank ones and comments.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let lines = self.bytes.split(|byte| b"\r\n".contains(byte));
        lines
            .map(lines::trim)
            .filter(|line| !matches!(line, [] | [b';' | b'#', ..]))
    }

    /// The first of [`Self::lines`], or else an empty one.
    pub(crate) fn first(&self) -> &[u8] {
        self.lines().next().unwrap_or_default()
    }

    pub(crate) fn begins(&self, mark: impl AsRef<[u8]>) -> bool {
        self.bytes.starts_with(mark.as_ref())
    }

    /// As [`Self::begins`], after any white space.
    pub(crate) fn text_begins(&self, mark: &str) -> bool {
        self.bytes.trim_ascii_start().starts_with(mark.as_bytes())
    }

    /// A cursor at the start of these bytes.
    pub(crate) fn cursor(&self) -> Lines<'_> {
        Lines::new(self.source, Box::new(Cursor::new(&self.bytes)))
    }
}
