//! Reading a database's files, each checked against its name.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest as _, Sha256};

use crate::manifest::{FORMAT, Kind};
use crate::{Digest, Error};

/// Where a database's files are.
#[derive(Clone)]
pub(crate) struct Store {
    folder: PathBuf,
}

impl Store {
    pub(crate) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
        }
    }

    /// The place of a file, or with `""` of the database, for messages.
    pub(crate) fn place(&self, file: &str) -> String {
        match file {
            "" => self.folder.display().to_string(),
            _ => self.folder.join(file).display().to_string(),
        }
    }

    pub(crate) fn damaged(&self, file: &str, reason: impl ToString) -> Error {
        Error::Damaged(self.place(file), reason.to_string())
    }

    fn open(&self, file: &str) -> Result<Option<File>, Error> {
        use io::ErrorKind::{NotADirectory, NotFound};
        match File::open(self.folder.join(file)) {
            Ok(opened) => Ok(Some(opened)),
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(None),
            Err(error) => Err(Error::Io(self.place(file), error)),
        }
    }

    /// A file with a fixed name, if it is there.
    pub(crate) fn read(&self, file: &str) -> Result<Option<Vec<u8>>, Error> {
        let Some(mut opened) = self.open(file)? else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        opened
            .read_to_end(&mut bytes)
            .map_err(|cause| Error::Io(self.place(file), cause))?;
        Ok(Some(bytes))
    }

    /// What `read` makes of a file, if the whole file then proves to match its digest.
    pub(crate) fn read_checked<T>(
        &self,
        kind: Kind,
        digest: Digest,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T, Error> {
        let file = kind.file(digest);
        let opened = self
            .open(&file)?
            .ok_or_else(|| self.damaged(&file, "this file is missing"))?;
        let mut reader = Hashing::new(opened);
        let value = read(&mut reader);
        let io_error = |cause| Error::Io(self.place(&file), cause);
        io::copy(&mut reader, &mut io::sink()).map_err(io_error)?;
        if reader.finish().1 != digest {
            return Err(self.damaged(&file, "this file doesn't match its checksum"));
        }
        value.map_err(io_error)
    }

    /// The whole of a file, checked.
    pub(crate) fn read_all(&self, kind: Kind, digest: Digest) -> Result<Vec<u8>, Error> {
        self.read_checked(kind, digest, |reader| {
            let mut bytes = Vec::new();
            reader.read_to_end(&mut bytes).map(|_| bytes)
        })
    }

    /// Parses a file with a `format`, which is looked at before anything else.
    pub(crate) fn parse<T: DeserializeOwned>(&self, file: &str, bytes: &[u8]) -> Result<T, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
        }
        let damaged = |error| self.damaged(file, error);
        match serde_json::from_slice(bytes).map_err(damaged)? {
            Versioned { format: 0 } => Err(self.damaged(file, "there is no format 0")),
            Versioned { format } if format > FORMAT => Err(Error::Newer(self.place(""), format)),
            Versioned { .. } => serde_json::from_slice(bytes).map_err(damaged),
        }
    }
}

/// A reader or writer that hashes what passes through it.
pub(crate) struct Hashing<T> {
    inner: T,
    hash: Sha256,
}

impl<T> Hashing<T> {
    pub(crate) fn new(inner: T) -> Self {
        Self {
            inner,
            hash: Sha256::new(),
        }
    }

    pub(crate) fn finish(self) -> (T, Digest) {
        (self.inner, Digest(self.hash.finalize().into()))
    }
}

impl<T: Read> Read for Hashing<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&len| self.hash.update(&buffer[..len]))
    }
}

impl<T: io::Write> io::Write for Hashing<T> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.inner
            .write(buffer)
            .inspect(|&len| self.hash.update(&buffer[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
