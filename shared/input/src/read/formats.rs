//! The table of formats. A file's format is told by its content, never by its name.

use super::{
    ReadError, Reader, Records, Source, Start, archive, bam, bare, fastx, flat, gfa, gff, labels,
    sam, signatures, table, unread,
};

/// What a file holds.
pub(crate) enum Content {
    Records(&'static Reader),
    Table,
    Signatures,
    /// A zip or a tar of other files.
    Archive,
    /// Nothing but white space and comments.
    Blank,
    /// No DNA that can be read, for this reason.
    Unusable(ReadError),
}

/// Says what a file with this start holds, unless it is not of this format.
type Recogniser = fn(&Start<'_>) -> Result<Option<Content>, ReadError>;

/// The first that knows a file decides. So formats that have a mark come before those that are guessed.
const FORMATS: &[Recogniser] = &[
    archive::recognise,
    signatures::recognise,
    bam::recognise,
    unread::recognise,
    sam::recognise,
    gff::recognise,
    gfa::recognise,
    table::recognise,
    fastx::recognise,
    flat::recognise,
    bare::recognise,
    labels::recognise,
];

impl Content {
    /// A blank file is FASTA with no records.
    pub(crate) const BLANK_READER: &Reader = &fastx::FASTA;

    /// Fails if the file can't be read or decompressed.
    pub(crate) fn of(source: &Source) -> Result<Self, ReadError> {
        let start = Start::of(source)?;
        let found = FORMATS
            .iter()
            .find_map(|recognise| recognise(&start).transpose());
        Ok(match found.transpose()? {
            Some(Self::Records(reader)) => Self::unless_protein(&start, reader),
            Some(content) => content,
            None if start.is_whole && start.first().is_empty() => Self::Blank,
            None => Self::Unusable(ReadError::UnknownFormat(source.path.clone())),
        })
    }

    /// Any other fault is found again, with its line, when the whole file is read.
    fn unless_protein(start: &Start<'_>, reader: &'static Reader) -> Self {
        match Records::of(start.cursor(), reader).and_then(|mut records| records.next()) {
            Err(error @ ReadError::Protein(..)) => Self::Unusable(error),
            _ => Self::Records(reader),
        }
    }
}
