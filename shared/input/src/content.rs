//! What a file turns out to hold.

use crate::error::ReadError;
use crate::file::Start;
use crate::record::RecordReader;

/// What a file holds.
pub(crate) enum FileContent {
    Records(&'static RecordReader),
    Table,
    Signatures,
    /// A zip or a tar of other files.
    Archive,
    /// Nothing but white space and comments.
    Blank,
    /// No DNA that can be read, for this reason.
    Unusable(ReadError),
}

/// What an Office file is, and the way out. The older kind has a mark, and the newer is a zip file.
pub(crate) const OFFICE: (&str, &str) = (
    "a document or a workbook",
    "save sequences as plain text in FASTA, and an allele table as CSV",
);

impl Start<'_> {
    /// The content of a file that is `what`, and is not read.
    pub(crate) fn unread(&self, (what, way_out): (&'static str, &'static str)) -> FileContent {
        let path = self.source.path.clone();
        FileContent::Unusable(ReadError::Unread {
            path,
            what,
            way_out,
        })
    }
}
