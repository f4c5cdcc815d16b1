//! What a file holds, by its start.

use std::io;
use std::path::{Path, PathBuf};

use super::{Lines, ReadError, Records, Source, decode, signatures, table};

const START: u64 = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Sequences,
    /// Sequences in FASTQ, as a sequencer writes them.
    Reads,
    Table,
    Signatures,
    Protein,
    /// Nothing but white space and comments.
    Blank,
    Unknown,
}

impl Content {
    pub(crate) fn of(source: &Source) -> Result<Self, ReadError> {
        let start = decode::start(source, START)?;
        if signatures::recognise(source, &start) {
            return Ok(Self::Signatures);
        } else if table::recognise(source, &start)? {
            return Ok(Self::Table);
        }
        let fastq = start.trim_ascii_start().starts_with(b"@");
        let whole = (start.len() as u64) < START;
        // Any other fault is found again, with its line, when the whole file is read.
        Ok(
            match Records::of(Lines::new(source, Box::new(io::Cursor::new(start)))?)
                .and_then(|mut records| records.next())
            {
                Ok(None) if whole => Self::Blank,
                Err(ReadError::UnknownFormat(_)) => Self::Unknown,
                Err(ReadError::Protein(..)) => Self::Protein,
                _ if fastq => Self::Reads,
                _ => Self::Sequences,
            },
        )
    }
}

/// The paths in a file that has one to a line. They are relative to the working folder or to the list.
pub(crate) fn listed_paths(source: &Source) -> Result<Vec<PathBuf>, ReadError> {
    let mut lines = Lines::new(
        source,
        decode::open(source, &|_| ()).map_err(|cause| source.error(cause))?,
    )?;
    let mut paths = Vec::new();
    while let Some(line) = lines.current() {
        if !line.is_empty() && !line.starts_with(b"#") {
            let text = super::letters::decode_name(line);
            let path = Path::new(text.trim_matches('"'));
            let places = [path.into(), source.path.with_file_name(path)];
            match places
                .each_ref()
                .map(|place: &PathBuf| place.canonicalize().ok())
            {
                [Some(here), Some(beside)] if here != beside => {
                    return Err(lines.error(format!("{text} is both in the working folder and beside the list; give its full path")));
                }
                [None, None]
                    if paths.is_empty()
                        && (text.contains([' ', '\t', '\0', ',']) || !text.contains('.')) =>
                {
                    break;
                }
                [None, None] => return Err(lines.error(format!("there is no file {text}"))),
                [here, _] => paths.push(places[usize::from(here.is_none())].clone()),
            }
        }
        lines.advance()?;
    }
    if paths.is_empty() {
        Err(lines.unknown_format())
    } else {
        Ok(paths)
    }
}
