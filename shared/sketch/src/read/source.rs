//! A file that can be read more than once.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::ReadError;
use super::spool::{Spool, Stretch};

pub(crate) trait Bytes: Read + Seek {}

impl<T: Read + Seek> Bytes for T {}

#[derive(Clone)]
pub(crate) struct Source {
    /// As the user gave it, for messages. In an archive, it goes on from the archive's own path.
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    /// How many parts from the end of `path` make its name.
    name_parts: usize,
    /// Its content, if that is not to be had at `path`.
    spooled: Option<Stretch>,
}

impl Source {
    /// `-` is standard input. That and any other pipe is copied to a temporary file now.
    pub(crate) fn new(path: &Path) -> Result<Self, ReadError> {
        let error = |cause| ReadError::Io {
            path: path.into(),
            cause,
        };
        if path == Path::new("-") {
            return Self::spooled(&Spool::default(), Path::new("stdin"), io::stdin());
        }
        match fs::metadata(path).map_err(error)? {
            metadata if metadata.is_file() => Ok(Self {
                path: path.into(),
                len: metadata.len(),
                spooled: None,
                name_parts: 1,
            }),
            _ => Self::spooled(&Spool::default(), path, File::open(path).map_err(error)?),
        }
    }

    pub(crate) fn spooled(
        spool: &Spool,
        path: &Path,
        content: impl Read,
    ) -> Result<Self, ReadError> {
        let stretch = spool.append(content).map_err(|cause| ReadError::Io {
            path: path.into(),
            cause,
        })?;
        Ok(Self {
            path: path.into(),
            len: stretch.len(),
            spooled: Some(stretch),
            name_parts: 1,
        })
    }

    /// Frees its room in a spool, where that can be done. It must not be read again.
    pub(crate) fn discard(&self) -> Result<(), ReadError> {
        let discarded = self.spooled.iter().try_for_each(Stretch::discard);
        discarded.map_err(|cause| self.error(cause))
    }

    /// The file from its start.
    pub(super) fn open(&self) -> io::Result<Box<dyn Bytes>> {
        Ok(match &self.spooled {
            Some(stretch) => Box::new(stretch.clone()),
            None => Box::new(File::open(&self.path)?),
        })
    }

    /// Whether two files have the same bytes. It is false if one can't be read.
    pub(crate) fn is_copy_of(&self, other: &Self) -> bool {
        let digest = |source: &Self| {
            let (mut file, mut digest) = (BufReader::new(source.open().ok()?), Sha256::new());
            while let block @ [_, ..] = file.fill_buf().ok()? {
                let len = block.len();
                digest.update(block);
                file.consume(len);
            }
            Some(digest.finalize())
        };
        self.len == other.len && digest(self).is_some_and(|ours| Some(ours) == digest(other))
    }

    /// The last parts of its path: one, unless more are needed to tell it from another file.
    pub(crate) fn name(&self) -> String {
        let mut parts = Vec::from_iter(self.path.iter().rev().take(self.name_parts));
        parts.reverse();
        super::letters::decode_name(PathBuf::from_iter(parts).as_os_str().as_encoded_bytes())
    }

    /// Gives files that share a name as much of their paths as sets them apart.
    pub(crate) fn tell_apart(mut sources: Vec<&mut Self>) {
        loop {
            let mut paths = HashMap::<_, HashSet<_>>::new();
            for source in sources.iter().filter(|source| source.len > 0) {
                paths
                    .entry(source.name())
                    .or_default()
                    .insert(source.path.clone());
            }
            let shared = sources.iter_mut().filter(|source| {
                paths
                    .get(&source.name())
                    .is_some_and(|paths| paths.len() > 1)
            });
            let growing = Vec::from_iter(
                shared.filter(|source| source.name_parts < source.path.iter().count()),
            );
            if growing.is_empty() {
                return;
            }
            growing
                .into_iter()
                .for_each(|source| source.name_parts += 1);
        }
    }

    pub(super) fn malformed(&self, line: u64, reason: impl Into<String>) -> ReadError {
        let (path, reason) = (self.path.clone(), reason.into());
        ReadError::Malformed { path, line, reason }
    }

    pub(super) fn error(&self, cause: io::Error) -> ReadError {
        ReadError::Io {
            path: self.path.clone(),
            cause,
        }
    }
}
