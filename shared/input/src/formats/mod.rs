//! The table of formats. A file's format is told by its content, never by its name.

mod bam;
mod bare;
pub(crate) mod fastx;
mod flat;
mod gfa;
mod gff;
mod labels;
mod letters;
mod sam;
pub(crate) mod unread;

use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Start};
use crate::record::{RecordReader, Records};
use crate::signatures::json;
use crate::{archive, table};

/// Says what a file with this start holds, unless it is not of this format.
type Recogniser = fn(&Start<'_>) -> Result<Option<FileContent>, ReadError>;

/// The first that knows a file decides. So formats that have a mark come before those that are guessed.
const FORMATS: &[Recogniser] = &[
    archive_or_workbook,
    json::recognise,
    bam::recognise,
    sam::recognise,
    gff::recognise,
    gfa::recognise,
    table::recognise,
    binary,
    fastx::recognise,
    flat::recognise,
    unread::recognise,
    bare::recognise,
];

/// A workbook is a zip file too.
fn archive_or_workbook(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    Ok(match archive::recognise(start)? {
        Some(office @ FileContent::Unusable(_)) => table::recognise(start)?.or(Some(office)),
        found => found,
    })
}

/// The formats after this are text, and are known by so little that an index such as bwa's could pass for one.
fn binary(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let unknown = || FileContent::Unusable(ReadError::UnknownFormat(start.source.path.clone()));
    Ok(match start.bytes.iter().take(4096).any(|&byte| byte == 0) {
        true => Some(unread::recognise(start)?.unwrap_or_else(unknown)),
        false => None,
    })
}

/// What a file holds. Fails if the file can't be read or decompressed.
pub(crate) fn content_of(source: &Source) -> Result<FileContent, ReadError> {
    let start = Start::of(source)?;
    let found = FORMATS
        .iter()
        .find_map(|recognise| recognise(&start).transpose());
    Ok(match found.transpose()? {
        Some(FileContent::Records(reader)) => unless_protein(&start, reader),
        Some(content) => content,
        None if start.is_whole && start.first().is_empty() => FileContent::Blank,
        None => FileContent::Unusable(ReadError::UnknownFormat(source.path.clone())),
    })
}

/// Any other fault is found again, with its line, when the whole file is read.
fn unless_protein(start: &Start<'_>, reader: &'static RecordReader) -> FileContent {
    match Records::of(start.cursor(), reader).and_then(|mut records| records.next()) {
        Err(error @ ReadError::Protein(..)) => FileContent::Unusable(error),
        _ => FileContent::Records(reader),
    }
}
