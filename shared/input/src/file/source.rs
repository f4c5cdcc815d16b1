//! A file that can be read more than once.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use super::scratch::{Spool, Stretch};
use crate::error::ReadError;
use crate::text::decode_name;

pub(crate) trait Bytes: Read + Seek {}

impl<T: Read + Seek> Bytes for T {}

#[derive(Clone, Default)]
pub(crate) struct Source {
    /// As the user gave it, for messages. In an archive, it goes on from the archive's own path.
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    /// Whether it is in an archive.
    pub(crate) is_member: bool,
    /// Whether `path` is only a name, whose slashes part no folders.
    pub(crate) is_named: bool,
    /// Its content, if that is not to be had at `path`.
    spooled: Option<Stretch>,
}

impl Source {
    /// `-` is standard input. That and any other pipe is copied to a temporary file now.
    pub(crate) fn new(path: &Path) -> Result<Self, ReadError> {
        let error = |cause| ReadError::io(path, cause);
        if path == Path::new("-") {
            return Self::spooled(&Spool::default(), Path::new("stdin"), io::stdin());
        }
        match fs::metadata(path).map_err(error)? {
            metadata if metadata.is_file() => Ok(Self {
                path: path.into(),
                len: metadata.len(),
                ..Self::default()
            }),
            _ => Self::spooled(&Spool::default(), path, File::open(path).map_err(error)?),
        }
    }

    pub(crate) fn spooled(
        spool: &Spool,
        path: &Path,
        content: impl Read,
    ) -> Result<Self, ReadError> {
        let stretch = spool.append(content);
        let stretch = stretch.map_err(|cause| ReadError::io(path, cause))?;
        Ok(Self {
            path: path.into(),
            len: stretch.len(),
            spooled: Some(stretch),
            ..Self::default()
        })
    }

    /// Frees its room in a spool, where that can be done. It must not be read again.
    pub(crate) fn discard(&self) -> Result<(), ReadError> {
        let discarded = self.spooled.iter().try_for_each(Stretch::discard);
        discarded.map_err(|cause| self.error(cause))
    }

    /// The file from its start.
    pub(crate) fn open(&self) -> io::Result<Box<dyn Bytes>> {
        Ok(match &self.spooled {
            Some(stretch) => Box::new(stretch.clone()),
            None => Box::new(File::open(&self.path)?),
        })
    }

    /// Whether two files have the same bytes. It is false if one can't be read.
    pub(crate) fn is_copy_of(&self, other: &Self) -> bool {
        let bytes = |source: &Self| source.open().map(|file| BufReader::new(file).bytes());
        let (Ok(ours), Ok(theirs)) = (bytes(self), bytes(other)) else {
            return false;
        };
        let agree = |pair| matches!(pair, (Ok(our), Ok(their)) if our == their);
        self.len == other.len && ours.zip(theirs).all(agree)
    }

    /// The last part of its path.
    pub(crate) fn name(&self) -> String {
        let name = self.path.iter().next_back().unwrap_or_default();
        decode_name(name.as_encoded_bytes())
    }

    pub(crate) fn malformed(&self, line: u64, reason: impl Into<String>) -> ReadError {
        let (path, reason) = (self.path.clone(), reason.into());
        ReadError::Malformed { path, line, reason }
    }

    pub(crate) fn unsuited(&self, reason: impl Into<String>) -> ReadError {
        ReadError::Unsuited(self.path.clone(), reason.into())
    }

    pub(crate) fn error(&self, cause: io::Error) -> ReadError {
        ReadError::io(&self.path, cause)
    }
}
