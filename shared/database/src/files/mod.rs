//! A database's files, wherever they are, each checked against its name.

#[cfg(feature = "s3")]
mod bucket;
mod folder;
mod location;
#[cfg(feature = "s3")]
mod network;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use location::Location;
pub(crate) use location::{Claim, Seekable};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::hashing::{Checksum, Hash, Hashing, QuickFile};
use crate::layout::{FileRole, NEWEST_FORMAT};
use crate::{Digest, Error};

const S3: &str = "s3://";

/// One database's files, or a catalog's. Errors name the file concerned.
#[derive(Clone)]
pub(crate) struct Files {
    pub(crate) location: Arc<dyn Location>,
}

impl Files {
    pub(crate) fn is_remote(path: &Path) -> bool {
        path.to_str().is_some_and(|text| text.starts_with(S3))
    }

    /// Those in a folder, or under an `s3://bucket/prefix`. `ca_file` has further certificate
    /// authorities for a bucket's server.
    pub(crate) fn at(path: &Path, ca_file: Option<&Path>) -> Result<Self, Error> {
        let location: Arc<dyn Location> = match path.to_str().and_then(|text| text.strip_prefix(S3))
        {
            Some(rest) => in_bucket(rest, ca_file)
                .map_err(|cause| Error::Io(path.display().to_string(), cause))?,
            None => Arc::new(folder::Folder(path.into())),
        };
        Ok(Self { location })
    }

    pub(crate) fn place(&self, file: &str) -> String {
        self.location.place(file)
    }

    pub(crate) fn error(&self, file: &str) -> impl Fn(io::Error) -> Error + use<> {
        let place = self.place(file);
        move |cause| Error::Io(place.clone(), cause)
    }

    pub(crate) fn damaged(&self, file: &str, reason: impl ToString) -> Error {
        Error::Damaged(self.place(file), reason.to_string())
    }

    pub(crate) fn open(&self, file: &str) -> Result<Option<Box<dyn Read>>, Error> {
        self.location.open(file).map_err(self.error(file))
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
        kind: FileRole,
        digest: Digest,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T, Error> {
        self.read_hashing(&kind.file(digest), read, |hashed| hashed.digest() == digest)
    }

    /// As [`Self::read_checked`], by its checksum.
    pub(crate) fn read_quickly<T>(
        &self,
        kind: FileRole,
        file: QuickFile,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T, Error> {
        self.read_hashing(&kind.file(file.digest), read, |hashed| {
            Checksum::of(&hashed.hash) == file.checksum
        })
    }

    fn read_hashing<T, H: Hash + Default>(
        &self,
        file: &str,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
        is_sound: impl FnOnce(Hashing<Box<dyn Read>, H>) -> bool,
    ) -> Result<T, Error> {
        let opened = self
            .open(file)?
            .ok_or_else(|| self.damaged(file, "this file is missing"))?;
        let mut reader = Hashing::new(opened);
        let value = read(&mut reader);
        let io_error = self.error(file);
        io::copy(&mut reader, &mut io::sink()).map_err(&io_error)?;
        if !is_sound(reader) {
            return Err(self.damaged(file, "this file doesn't match its checksum"));
        }
        value.map_err(io_error)
    }

    /// The whole of a file, checked.
    pub(crate) fn read_all(&self, kind: FileRole, digest: Digest) -> Result<Vec<u8>, Error> {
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
fn in_bucket(bucket_and_prefix: &str, ca_file: Option<&Path>) -> io::Result<Arc<dyn Location>> {
    Ok(Arc::new(bucket::S3Bucket::new(bucket_and_prefix, ca_file)?))
}

#[cfg(not(feature = "s3"))]
fn in_bucket(_: &str, _: Option<&Path>) -> io::Result<Arc<dyn Location>> {
    let advice = "this build of sigdb has no S3; build it with `--features s3`";
    Err(io::Error::new(io::ErrorKind::Unsupported, advice))
}
