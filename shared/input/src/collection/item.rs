//! The files that are found in folders and archives.

use std::ffi::OsStr;
use std::path::PathBuf;

use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::Source;
use crate::formats::unread::may_be_sample;
use crate::spelling::promises_dna;

/// A folder with this file is a database, whose kept sequences would read as genomes.
pub(super) const DATABASE_MARK: &str = "sigdb.json";

pub(super) fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name == "lost+found"
}

/// A file in a folder or an archive.
pub(super) enum Found {
    Usable(Source, FileContent),
    /// It is passed over, for a reason that may be worth telling.
    Unusable(PathBuf, Option<ReadError>),
    /// It may be a sample, and can't be read.
    Unread(ReadError),
}

impl Found {
    /// A file's content decides its format. Its name only says whether one in no format is worth an error.
    pub(super) fn new(source: Source, content: FileContent) -> Self {
        let is_promised = promises_dna(&source.name());
        match content {
            FileContent::Unusable(error @ ReadError::Unread { what, .. })
                if may_be_sample(what) =>
            {
                Self::Unread(error)
            }
            FileContent::Unusable(ReadError::Protein(..)) => Self::nothing(source.path),
            FileContent::Unusable(error) if is_promised => Self::Unread(error),
            FileContent::Blank | FileContent::Unusable(_) if !is_promised => {
                Self::nothing(source.path)
            }
            content => Self::Usable(source, content),
        }
    }

    /// An archive's member that is no plain file, and no link to one of its own that is used.
    pub(super) fn dangling(path: PathBuf) -> Self {
        match promises_dna(&path.to_string_lossy()) {
            true => Self::Unread(ReadError::Unsuited(
                path,
                "this is a link or a special file, whose sequences are not in the archive".into(),
            )),
            false => Self::nothing(path),
        }
    }

    pub(super) fn usable(&self) -> Option<(&Source, &FileContent)> {
        match self {
            Self::Usable(source, content) => Some((source, content)),
            Self::Unusable(..) | Self::Unread(_) => None,
        }
    }

    pub(super) fn nothing(path: PathBuf) -> Self {
        Self::Unusable(path, None)
    }
}
