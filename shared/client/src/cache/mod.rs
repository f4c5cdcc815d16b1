//! The commitments and sealed records that a querier has downloaded, which open its results by threshold.
//!
//! They are the same for every tenant and every query. Which of them are downloaded depends on the database
//! and on what is here already, and never on a sample or on what opened.
//!
//! Each server's database has a folder of its own, so that no owner can test what was fetched from another.
//! A file there was checked against its SHA-256 when it came, and ends in its XXH3-128, which is quicker to check again.

mod download;

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

pub use download::Download;
use serde::{Deserialize, Serialize};
use sigdb_api::{DatabaseName, PublicFile};
use twox_hash::XxHash3_128;

use crate::files;

const ABOUT: &str = "about.json";
const CHECKSUM_BYTES: usize = 16;
/// A file is read in parts of about this size, which stay in the processor's cache.
const PART_BYTES: usize = 128 << 10;

/// The folder of a querier's downloads. Any of it may be deleted, and is then downloaded again.
#[derive(Clone, Debug)]
pub struct Cache(Option<PathBuf>);

/// What a [`Cache`] holds of one database.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cached {
    /// The URL of the server that it came from.
    pub server: String,
    /// Its name there.
    pub database: DatabaseName,
    /// The room that it takes.
    #[serde(default)]
    pub bytes: u64,
    /// Where it is.
    #[serde(default)]
    pub folder: PathBuf,
}

impl Cached {
    /// Deletes it. Fails if it can't be.
    pub fn clear(&self) -> io::Result<()> {
        fs::remove_dir_all(&self.folder)
    }
}

impl Cache {
    /// `sigdb` under `XDG_CACHE_HOME`, or else under `~/.cache`.
    pub fn from_env() -> Self {
        Self(sigdb_runtime::config::cache_folder())
    }

    /// The databases that it has anything of, by server and name.
    pub fn list(&self) -> Vec<Cached> {
        let cached = |folder: PathBuf| {
            let sizes = files::list(&folder).filter_map(|file| Some(file.metadata().ok()?.len()));
            let (bytes, about) = (sizes.sum(), files::read_json(&folder.join(ABOUT))?);
            Some(Cached {
                bytes,
                folder,
                ..about
            })
        };
        let mut all = Vec::from_iter(self.folders().filter_map(cached));
        all.sort_by(|a, b| (&a.server, &a.database).cmp(&(&b.server, &b.database)));
        all
    }

    /// Gives `each` a file's items, a few at a time, with the place of the first.
    ///
    /// Fails if it is not here, or at the end if it is damaged. It is then deleted, to be downloaded again.
    pub fn read_all(
        &self,
        file: &PublicFile,
        each: &mut dyn FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        let Some(path) = self.find(file) else {
            return Err(io::Error::other(
                "the database's commitments are not downloaded; `sigdb search` and `sigdb fetch` get them, as does the decrypt service if it has SIGDB_SERVER",
            ));
        };
        let mut read = || {
            let (mut opened, mut hash) = (File::open(&path)?, XxHash3_128::new());
            let together = PART_BYTES.div_ceil(file.item_bytes);
            let (mut part, mut checksum) =
                (vec![0; together * file.item_bytes], [0; CHECKSUM_BYTES]);
            for first in (0..file.entries).step_by(together) {
                let part = &mut part[..together.min(file.entries - first) * file.item_bytes];
                opened.read_exact(part)?;
                hash.write(part);
                each(first, part);
            }
            opened.read_exact(&mut checksum)?;
            match checksum == hash.finish_128().to_be_bytes() {
                true => Ok(()),
                false => Err(io::Error::other("it is damaged")),
            }
        };
        read().map_err(|error| {
            files::remove(&path);
            io::Error::other(format!(
                "{}: {error}, so it is to be downloaded again",
                path.display()
            ))
        })
    }

    /// A file's item at this place, unchecked, if it can be read.
    pub fn read_one(&self, file: &PublicFile, place: usize) -> Option<Vec<u8>> {
        read_at(
            &mut File::open(self.find(file)?).ok()?,
            place * file.item_bytes,
            file.item_bytes,
        )
        .ok()
    }

    fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.0.iter().flat_map(|cache| files::list(cache))
    }

    /// A file's name says what it holds, so any folder's will do.
    fn find(&self, file: &PublicFile) -> Option<PathBuf> {
        self.folders().find_map(|folder| find_in(&folder, file))
    }
}

/// What the names of files with items like this one's start with.
fn name_start(file: &PublicFile) -> String {
    format!("{}-{}-", file.kind.name(), file.item_bytes)
}

fn path_in(folder: &Path, file: &PublicFile) -> PathBuf {
    folder.join(format!("{}{}", name_start(file), file.digest))
}

fn find_in(folder: &Path, file: &PublicFile) -> Option<PathBuf> {
    let path = path_in(folder, file);
    (path.metadata().ok()?.len() == file.bytes() + CHECKSUM_BYTES as u64).then_some(path)
}

fn read_at(file: &mut File, start: usize, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(start as u64))?;
    file.read_exact(&mut bytes).map(|()| bytes)
}
