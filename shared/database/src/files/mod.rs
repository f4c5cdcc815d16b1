//! A database's files, wherever they are, each checked against its name.

#[cfg(feature = "s3")]
mod bucket;
mod folder;
#[cfg(feature = "s3")]
pub(crate) mod network;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest as _, Sha256};
use twox_hash::XxHash3_128;

use crate::manifest::{Kind, NEWEST_FORMAT};
use crate::{Digest, Error};

const S3: &str = "s3://";

/// A place for files. A file is a path from there with `/` in it, and `""` is the place itself.
pub(crate) trait Backend: Send + Sync {
    /// Where a file is, for messages.
    fn place(&self, file: &str) -> String;
    fn child(&self, name: &str) -> Arc<dyn Backend>;
    fn open(&self, file: &str) -> io::Result<Option<Box<dyn Read>>>;
    /// The names of the files and folders in a folder.
    fn list(&self, folder: &str) -> io::Result<Vec<String>>;
    /// The bytes in each file of a folder, by its name.
    fn sizes(&self, folder: &str) -> io::Result<HashMap<String, u64>>;
    /// Checks, cheaply, that the place can be listed.
    fn check(&self) -> io::Result<()>;
    fn delete(&self, file: &str) -> io::Result<()>;
    /// Keeps two changes from overwriting each other. Take it before reading what is to be changed.
    fn claim(&self) -> io::Result<Claim>;
    /// The local folder in which to prepare files.
    fn staging_area(&self) -> PathBuf;
    /// Takes over these files from the folder `staged`, and the pointer once they are all safely there.
    fn publish(&self, staged: &Path, files: &[String], claim: &Claim) -> io::Result<()>;
}

pub(crate) enum Claim {
    /// There is no database yet.
    None,
    /// Nobody else can change the folder.
    Lock { _held: File },
    /// The pointer is replaced only if it still has this entity tag.
    #[cfg(feature = "s3")]
    Tag(String),
}

/// Where a database's files are.
#[derive(Clone)]
pub(crate) struct Store {
    pub(crate) backend: Arc<dyn Backend>,
}

impl Store {
    pub(crate) fn is_remote(location: &Path) -> bool {
        location.to_str().is_some_and(|text| text.starts_with(S3))
    }

    /// A folder, or an `s3://bucket/prefix`.
    pub(crate) fn new(location: &Path) -> Result<Self, Error> {
        Self::trusting(location, None)
    }

    /// As [`Self::new`], with a file of certificate authorities for a bucket's server.
    pub(crate) fn trusting(location: &Path, ca_file: Option<&Path>) -> Result<Self, Error> {
        let backend: Arc<dyn Backend> =
            match location.to_str().and_then(|text| text.strip_prefix(S3)) {
                Some(rest) => in_bucket(rest, ca_file)
                    .map_err(|cause| Error::Io(location.display().to_string(), cause))?,
                None => Arc::new(folder::Folder(location.into())),
            };
        Ok(Self { backend })
    }

    pub(crate) fn place(&self, file: &str) -> String {
        self.backend.place(file)
    }

    pub(crate) fn error(&self, file: &str) -> impl Fn(io::Error) -> Error + use<> {
        let place = self.place(file);
        move |cause| Error::Io(place.clone(), cause)
    }

    pub(crate) fn damaged(&self, file: &str, reason: impl ToString) -> Error {
        Error::Damaged(self.place(file), reason.to_string())
    }

    pub(crate) fn open(&self, file: &str) -> Result<Option<Box<dyn Read>>, Error> {
        self.backend.open(file).map_err(self.error(file))
    }

    /// A file with a fixed name, if it is there.
    pub(crate) fn read(&self, file: &str) -> Result<Option<Vec<u8>>, Error> {
        let Some(mut opened) = self.open(file)? else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        opened.read_to_end(&mut bytes).map_err(self.error(file))?;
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
        let io_error = self.error(&file);
        io::copy(&mut reader, &mut io::sink()).map_err(&io_error)?;
        if reader.digest() != digest {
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
            Versioned { format } if format > NEWEST_FORMAT => {
                Err(Error::Newer(self.place(""), format))
            }
            Versioned { .. } => serde_json::from_slice(bytes).map_err(damaged),
        }
    }
}

#[cfg(feature = "s3")]
fn in_bucket(bucket_and_prefix: &str, ca_file: Option<&Path>) -> io::Result<Arc<dyn Backend>> {
    Ok(Arc::new(bucket::Bucket::new(bucket_and_prefix, ca_file)?))
}

#[cfg(not(feature = "s3"))]
fn in_bucket(_: &str, _: Option<&Path>) -> io::Result<Arc<dyn Backend>> {
    let advice = "this build of sigdb has no S3; build it with `--features s3`";
    Err(io::Error::new(io::ErrorKind::Unsupported, advice))
}

/// A hash that takes its bytes a piece at a time.
pub(crate) trait Hash {
    fn add(&mut self, bytes: &[u8]);
}

impl Hash for Sha256 {
    fn add(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }
}

impl Hash for XxHash3_128 {
    fn add(&mut self, bytes: &[u8]) {
        self.write(bytes);
    }
}

/// A reader or writer that hashes what passes through it.
pub(crate) struct Hashing<T, H> {
    inner: T,
    pub(crate) hash: H,
}

impl<T, H: Default> Hashing<T, H> {
    pub(crate) fn new(inner: T) -> Self {
        let hash = H::default();
        Self { inner, hash }
    }
}

impl<T> Hashing<T, Sha256> {
    pub(crate) fn digest(self) -> Digest {
        Digest(self.hash.finalize().into())
    }
}

impl<T: Read, H: Hash> Read for Hashing<T, H> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&len| self.hash.add(&buffer[..len]))
    }
}

impl<T: io::Write, H: Hash> io::Write for Hashing<T, H> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.inner
            .write(buffer)
            .inspect(|&len| self.hash.add(&buffer[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
