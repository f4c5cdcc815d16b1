//! A file that can be read more than once.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::ReadError;

pub(crate) struct Source {
    /// As the user gave it, for messages.
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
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
        })
    }

    /// The file from its start. A spool has one position, so it serves one reader at a time.
    pub(super) fn open(&self) -> io::Result<File> {
        let Some(spool) = &self.spool else {
            return File::open(&self.path);
        };
        let mut file = spool.try_clone()?;
        file.rewind()?;
        Ok(file)
    }

    pub(crate) fn name(&self) -> String {
        let name = self.path.file_name().unwrap_or(self.path.as_os_str());
        super::letters::decode_name(name.as_encoded_bytes())
    }

    pub(super) fn error(&self, cause: io::Error) -> ReadError {
        ReadError::Io {
            path: self.path.clone(),
            cause,
        }
    }
}
