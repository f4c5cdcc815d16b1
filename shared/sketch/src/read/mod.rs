//! Reading records from a file, whose format is told by its content.

mod decode;
mod fastx;
mod letters;
mod lines;
mod source;

use std::io;
use std::path::PathBuf;

pub(crate) use letters::clean;
use lines::Lines;
pub(crate) use source::Source;

/// Why sequences couldn't be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file couldn't be opened, read or decompressed.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The file starts as no known format does.
    #[error("{}: this is not FASTA or FASTQ, plain or gzipped", .0.display())]
    UnknownFormat(PathBuf),
    /// The file breaks the rules of its format, or holds no DNA.
    #[error("{}, line {line}: {reason}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: u64,
        /// What is wrong there.
        reason: String,
    },
    /// The file or folder has no record at all.
    #[error("{}: it holds no sequences", .0.display())]
    Empty(PathBuf),
}

/// A header's first word, and the sequence under it in upper-case letters.
pub(crate) struct Record {
    pub(crate) name: String,
    pub(crate) bases: Vec<u8>,
}

type ReadRecord = fn(&mut Lines<'_>) -> Result<Record, ReadError>;

/// The records of one file.
pub(crate) struct Records<'a> {
    lines: Lines<'a>,
    /// Reads the record that starts at the current line.
    read: ReadRecord,
}

impl<'a> Records<'a> {
    /// `on_bytes` hears how many of the file's bytes each read takes.
    pub(crate) fn open(source: &'a Source, on_bytes: &'a dyn Fn(u64)) -> Result<Self, ReadError> {
        let text = decode::text(source, on_bytes).map_err(|cause| source.error(cause))?;
        let mut lines = Lines::new(source, text)?;
        lines.skip_blank()?;
        let read: ReadRecord = match lines.current() {
            None | Some([b'>', ..]) => fastx::fasta,
            Some([b'@', ..]) => fastx::fastq,
            Some(_) => return Err(ReadError::UnknownFormat(source.path.clone())),
        };
        Ok(Self { lines, read })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Record>, ReadError> {
        self.lines.skip_blank()?;
        if self.lines.current().is_none() {
            return Ok(None);
        }
        (self.read)(&mut self.lines).map(Some)
    }
}
