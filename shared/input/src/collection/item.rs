//! The files that are found in folders and archives.

use std::ffi::OsStr;
use std::path::PathBuf;

use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::Source;
use crate::formats::unread::is_for_dna;

/// A folder with this file is a database, whose kept sequences would read as genomes.
pub(super) const DATABASE_MARK: &str = "sigdb.json";

pub(super) fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name == "lost+found"
}

/// A file in a folder or an archive.
pub(super) enum Found {
    Usable(Source, FileContent),
    /// It is passed over. If it may hold DNA all the same, it has the error that says how to get at that.
    Unusable(PathBuf, Option<ReadError>),
}

impl Found {
    pub(super) fn new(source: Source, content: FileContent) -> Self {
        match content {
            FileContent::Unusable(error @ ReadError::Unread { what, .. }) if is_for_dna(what) => {
                Self::Unusable(source.path, Some(error))
            }
            FileContent::Blank | FileContent::Unusable(_) => Self::nothing(source.path),
            content => Self::Usable(source, content),
        }
    }

    pub(super) fn usable(&self) -> Option<(&Source, &FileContent)> {
        match self {
            Self::Usable(source, content) => Some((source, content)),
            Self::Unusable(..) => None,
        }
    }

    pub(super) fn nothing(path: PathBuf) -> Self {
        Self::Unusable(path, None)
    }
}
