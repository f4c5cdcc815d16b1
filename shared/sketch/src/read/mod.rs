//! Reading records, the named sequences in a file. Its format is recognised by its content.

mod bare;
mod decode;
mod fastx;
mod flat;
mod letters;
mod lines;
pub(crate) mod signatures;
mod sniff;
mod source;
mod spreadsheet;
mod table;

use std::io;
use std::path::PathBuf;

pub(crate) use letters::clean;
use lines::Lines;
pub(crate) use sniff::{Content, listed_paths};
pub(crate) use source::Source;
pub use spreadsheet::Spreadsheet;
pub(crate) use table::{Table, caseless};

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
    #[error("{}: this is not FASTA, FASTQ, GenBank, EMBL, bare DNA, an allele table, sourmash signatures or a list of paths that exist; unpack an archive first", .0.display())]
    UnknownFormat(PathBuf),
    /// The file breaks the rules of its format.
    #[error("{}, line {line}: {reason}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: u64,
        /// What is wrong there.
        reason: String,
    },
    /// The record at this line of this file is a protein's sequence, which has another alphabet.
    #[error("{}, line {}: this record is protein, and sigdb compares DNA or RNA", .0.display(), .1)]
    Protein(PathBuf, u64),
    /// The file's sourmash signatures can't be used, for this reason.
    #[error("{}: {}", .0.display(), .1)]
    Signature(PathBuf, String),
    /// The file is sound, but can't be used as it was asked to be, for this reason.
    #[error("{}: {}", .0.display(), .1)]
    Unsuited(PathBuf, String),
    /// The folder has no file with sequences.
    #[error("{}: it holds no sequences", .0.display())]
    Empty(PathBuf),
}

/// A header's first word, and the sequence under it in upper-case letters.
pub(crate) struct Record {
    pub(crate) name: String,
    pub(crate) bases: Vec<u8>,
}

/// Reads the record that starts at the current line, and moves past it.
type ReadRecord = fn(&mut Lines<'_>) -> Result<Record, ReadError>;

/// The records of one file.
pub(crate) struct Records<'a> {
    lines: Lines<'a>,
    read: ReadRecord,
}

impl<'a> Records<'a> {
    /// `on_bytes` is called with how many of the file's bytes each read takes, to show progress.
    pub(crate) fn open(source: &'a Source, on_bytes: &'a dyn Fn(u64)) -> Result<Self, ReadError> {
        let text = decode::open(source, on_bytes).map_err(|cause| source.error(cause))?;
        Self::of(Lines::new(source, text)?)
    }

    /// Chooses to read a gap, `-`, as N. Tools that map reads write one where they saw nothing, and
    /// dropping it would make a deletion of that.
    pub(crate) fn with_unknown_gaps(mut self, unknown: bool) -> Self {
        self.lines.gaps_are_unknown = unknown;
        self
    }

    fn of(mut lines: Lines<'a>) -> Result<Self, ReadError> {
        while let Some([] | [b';' | b'#', ..]) = lines.current() {
            lines.advance()?;
        }
        let read: ReadRecord = match lines.current() {
            None | Some([b'>', ..]) => fastx::fasta,
            // A header of SAM, a format for aligned reads, which would otherwise pass for FASTQ.
            Some([b'@', _, _, b'\t', _, _, b':', ..]) => return Err(lines.unknown_format()),
            Some([b'@', ..]) => fastx::fastq,
            Some(line) if line.starts_with(b"LOCUS ") => flat::genbank,
            Some(line) if line.starts_with(b"ID   ") => flat::embl,
            Some(_) => {
                bare::recognise(&mut lines)?;
                bare::read
            }
        };
        Ok(Self { lines, read })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Record>, ReadError> {
        self.lines.skip_blank()?;
        let (Some(_), start) = (self.lines.current(), self.lines.number()) else {
            return Ok(None);
        };
        let record = (self.read)(&mut self.lines)?;
        match letters::is_protein(&record.bases) {
            true => Err(self.lines.protein_at(start)),
            false => Ok(Some(record)),
        }
    }
}
