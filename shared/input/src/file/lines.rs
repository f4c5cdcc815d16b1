//! Numbered lines, ended by LF, CRLF or CR.

use std::io::{self, BufRead};

use super::compression;
use super::source::Source;
use crate::error::ReadError;

/// A byte-order mark turns up in mid-file where files were joined.
const BOM: &[u8] = "\u{feff}".as_bytes();

pub(crate) fn trim(line: &[u8]) -> &[u8] {
    line.strip_prefix(BOM).unwrap_or(line).trim_ascii()
}

/// A cursor that stands on one line at a time.
pub(crate) struct Lines<'a> {
    pub(crate) source: &'a Source,
    text: Box<dyn BufRead + 'a>,
    line: Vec<u8>,
    number: u64,
    at_end: bool,
    after_cr: bool,
    /// Whether a `-` in a sequence reads as N. Otherwise it is dropped.
    pub(crate) gaps_are_unknown: bool,
}

impl<'a> Lines<'a> {
    /// It stands before the first line, until it is advanced.
    pub(crate) fn new(source: &'a Source, text: Box<dyn BufRead + 'a>) -> Self {
        Self {
            source,
            text,
            line: Vec::new(),
            number: 0,
            at_end: true,
            after_cr: false,
            gaps_are_unknown: false,
        }
    }

    /// The lines of a whole file. `on_bytes` is as in [`compression::open`].
    pub(crate) fn open(source: &'a Source, on_bytes: &'a dyn Fn(u64)) -> Result<Self, ReadError> {
        Ok(Self::new(source, compression::open(source, on_bytes)?))
    }

    /// The line, without the white space around it.
    pub(crate) fn current(&self) -> Option<&[u8]> {
        (!self.at_end).then(|| trim(&self.line))
    }

    /// Reads from the bytes themselves, for a format that has no lines.
    pub(crate) fn with_bytes<T>(
        &mut self,
        read: fn(&mut dyn BufRead) -> io::Result<T>,
    ) -> Result<T, ReadError> {
        read(&mut self.text).map_err(|cause| self.source.error(cause))
    }

    pub(crate) fn is_indented(&self) -> bool {
        self.line.first().is_some_and(u8::is_ascii_whitespace)
    }

    pub(crate) fn protein_at(&self, line: u64) -> ReadError {
        ReadError::Protein(self.source.path.clone(), line)
    }

    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn advance(&mut self) -> Result<(), ReadError> {
        self.line.clear();
        self.at_end = !self.read_line().map_err(|cause| self.source.error(cause))?;
        // A page that a sequence is pasted from may have no-break spaces in it.
        if !self.line.is_ascii() {
            for at in Vec::from_iter(memchr::memmem::find_iter(&self.line, "\u{a0}")) {
                self.line[at..at + 2].fill(b' ');
            }
        }
        self.number += u64::from(!self.at_end);
        Ok(())
    }

    /// Moves on to the next line that is `wanted`, or to the end.
    pub(crate) fn advance_to(&mut self, wanted: impl Fn(&[u8]) -> bool) -> Result<(), ReadError> {
        self.advance()?;
        self.skip_while(|line| !wanted(line))
    }

    /// Moves on to the next line that is neither empty nor a comment, which starts with `;` or `#`.
    pub(crate) fn advance_to_content(&mut self) -> Result<(), ReadError> {
        self.advance_to(|line| !matches!(line, [] | [b';' | b'#', ..]))
    }

    /// Moves on for as long as the current line is `unwanted`.
    pub(crate) fn skip_while(&mut self, unwanted: impl Fn(&[u8]) -> bool) -> Result<(), ReadError> {
        while self.current().is_some_and(&unwanted) {
            self.advance()?;
        }
        Ok(())
    }

    pub(crate) fn error(&self, reason: impl Into<String>) -> ReadError {
        self.error_at(self.number, reason)
    }

    pub(crate) fn error_at(&self, line: u64, reason: impl Into<String>) -> ReadError {
        self.source.malformed(line, reason)
    }

    fn read_line(&mut self) -> io::Result<bool> {
        if self.after_cr && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        loop {
            let buffer = self.text.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let len = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..len]);
            self.after_cr = buffer.get(len) == Some(&b'\r');
            self.text.consume(len + usize::from(end.is_some()));
            if end.is_some() || len == 0 {
                return Ok(end.is_some() || !self.line.is_empty());
            }
        }
    }
}
