//! What a folder and a bucket have in common.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

/// A place for files. A file is a path from there with `/` in it, and `""` is the place itself.
pub(crate) trait Location: Send + Sync {
    /// Where a file is, for messages.
    fn place(&self, file: &str) -> String;
    fn child(&self, name: &str) -> Arc<dyn Location>;
    fn open(&self, file: &str) -> io::Result<Option<Box<dyn Read>>>;
    /// A bucket's file is fetched whole, so that its server doesn't see which parts are read.
    fn open_to_seek(&self, file: &str) -> io::Result<Option<Box<dyn Seekable>>>;
    /// The names of the files and folders in a folder, with the bytes in each file.
    fn list(&self, folder: &str) -> io::Result<BTreeMap<String, u64>>;
    /// Checks, cheaply, that the place can be listed.
    fn check(&self) -> io::Result<()>;
    /// Deletes files that no version needed when `claim` was taken, and none that a change meanwhile may need.
    fn delete_all(&self, files: &[String], claim: &Claim) -> io::Result<()>;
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
    /// As `Tag`, but files are being deleted, so nothing may be published.
    #[cfg(feature = "s3")]
    Pruning(String),
}

impl Claim {
    /// Fails if a version can't be published under it.
    pub(crate) fn check_free(&self) -> io::Result<()> {
        match self {
            #[cfg(feature = "s3")]
            Self::Pruning(_) => Err(io::Error::other(
                "this database is being pruned; wait for that, or if it was cut short run `sigdb prune` again",
            )),
            _ => Ok(()),
        }
    }
}
