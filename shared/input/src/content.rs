//! What a file turns out to hold.

use crate::error::ReadError;
use crate::file::Start;
use crate::record::RecordReader;

/// What a file holds.
pub(crate) enum FileContent {
    Records(&'static RecordReader),
    /// An allele table, with its text if that is not the file's own.
    Table(Option<Rewritten>),
    Signatures,
    /// A zip or a tar of other files.
    Archive,
    /// Nothing but white space and comments.
    Blank,
    /// No DNA that can be read, for this reason.
    Unusable(ReadError),
}

/// An allele table that was laid out in another way, as text with tabs.
pub(crate) struct Rewritten {
    pub(crate) text: Vec<u8>,
    /// Whether its layout said that every column but the first is a locus.
    pub(crate) are_loci: bool,
}

/// What an Office file is, and the way out. The older kind has a mark, and the newer is a zip file.
pub(crate) const OFFICE: (&str, &str) = (
    "a document, or a workbook with no allele table on its first sheet",
    "save sequences as plain text in FASTA",
);

pub(crate) const LOCKED: (&str, &str) = ("a zip file with a password", "unpack it yourself");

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
