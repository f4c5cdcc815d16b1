//! A file that can be read more than once.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::ReadError;

pub(crate) struct Source {
    /// As the user gave it, for messages.
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    /// How many parts from the end of `path` make its name.
    name_parts: usize,
    /// The content of a pipe. The file has no name, so it is gone however the process ends.
    spool: Option<File>,
}

impl Source {
    /// `-` is standard input. That and any other pipe is copied to a temporary file now.
    pub(crate) fn new(path: &Path) -> Result<Self, ReadError> {
        let source = match path == Path::new("-") {
            true => Self::spooled(Path::new("stdin"), io::stdin()),
            false => fs::metadata(path).and_then(|metadata| match metadata.is_file() {
                true => Ok(Self {
                    path: path.into(),
                    len: metadata.len(),
                    spool: None,
                    name_parts: 1,
                }),
                false => Self::spooled(path, File::open(path)?),
            }),
        };
        source.map_err(|cause| ReadError::Io {
            path: path.into(),
            cause,
        })
    }

    pub(crate) fn spooled(path: &Path, mut content: impl Read) -> io::Result<Self> {
        let mut spool = tempfile::tempfile()?;
        let len = io::copy(&mut content, &mut spool)?;
        Ok(Self {
            path: path.into(),
            len,
            spool: Some(spool),
            name_parts: 1,
        })
    }

    /// The file from its start. The copy of a pipe has one read position, so it serves one reader
    /// at a time.
    pub(super) fn open(&self) -> io::Result<File> {
        let Some(spool) = &self.spool else {
            return File::open(&self.path);
        };
        let mut file = spool.try_clone()?;
        file.rewind()?;
        Ok(file)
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
