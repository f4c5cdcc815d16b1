//! Hashing a file as it is read or written, so that it is gone through only once.

use std::io::{self, Read};

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};
use sigdb_api::Digest;
use twox_hash::XxHash3_128;

/// XXH3-128, for files that every search reads. It finds accidents, and no forgery.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checksum(#[serde(with = "hex")] [u8; 16]);

impl Checksum {
    pub(crate) fn of(hash: &XxHash3_128) -> Self {
        Self(hash.finish_128().to_be_bytes())
    }
}

/// A file that is read by its checksum, since its digest would take longer to check than the search takes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct QuickFile {
    pub(crate) digest: Digest,
    pub(crate) checksum: Checksum,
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
