//! Bringing the cache up to date with one version of a database.
//!
//! Each file is kept as soon as it is whole, so a download that is cut short goes on from there. An entry that is
//! added changes its chunk's files, but not the other items in them, and those are copied from the earlier files.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde_json::json;
use sha2::{Digest, Sha256};
use sigdb_api::{DatabaseName, PublicFile};
use sigdb_runtime::blocking;
use twox_hash::XxHash3_128;

use super::{ABOUT, Cache, find_in, name_start, path_in, read_at};
use crate::{Client, ClientError, files};

/// A file that no search has needed for this long is deleted. A server keeps a result as long by default.
const LIFETIME: Duration = Duration::from_secs(7 * 86_400);
/// A file is checked in memory. That of a chunk of the usual size has some tens of megabytes.
const LONGEST_FILE: u64 = 1 << 30;
/// The most items that are asked for by their places, which must fit in a URL.
const MOST_LISTED: usize = 600;

/// The files of one database that are still to be downloaded.
pub struct Download {
    database: DatabaseName,
    folder: PathBuf,
    missing: Vec<PublicFile>,
    /// The files that are here, and are not among those wanted.
    earlier: Vec<PathBuf>,
}

/// By its head, the file and the place of each item that is here.
type Heads = HashMap<Vec<u8>, (Arc<Path>, usize)>;

impl Download {
    /// Finds which of the `wanted` files of a database at this client's server are not in the cache.
    ///
    /// Fails if the cache can't be written, or a file is too large.
    pub fn plan(
        cache: &Cache,
        client: &Client,
        database: &DatabaseName,
        wanted: &[PublicFile],
    ) -> Result<Self, ClientError> {
        if wanted.iter().any(|file| file.bytes() > LONGEST_FILE) {
            let reason = "a chunk of the database has a file of over 1 GiB; its owner must index it with a smaller --chunk-entries";
            return Err(ClientError::BadAnswer(reason.into()));
        }
        let homeless = || ClientError::Cache("~/.cache (there is no home folder)".into());
        let about = json!({"server": client.server(), "database": database}).to_string();
        let name = format!("{database}-{}", hex::encode(&Sha256::digest(&about)[..16]));
        let folder = cache.0.as_ref().ok_or_else(homeless)?.join(name);
        if !folder.join(ABOUT).exists() {
            files::write_once(&folder.join(ABOUT), about.as_bytes()).map_err(cant_keep(&folder))?;
        }
        let (mut missing, mut earlier) =
            (Vec::new(), HashSet::<_>::from_iter(files::list(&folder)));
        for file in wanted {
            earlier.remove(&path_in(&folder, file));
            match find_in(&folder, file) {
                Some(path) => touch(&path),
                None => missing.push(*file),
            }
        }
        touch(&folder.join(ABOUT));
        Ok(Self {
            database: database.clone(),
            folder,
            missing,
            earlier: earlier.into_iter().collect(),
        })
    }

    /// The most bytes that it will fetch.
    pub fn bytes(&self) -> u64 {
        self.missing
            .iter()
            .map(PublicFile::bytes)
            .fold(0, u64::saturating_add)
    }

    /// Where they go.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Fetches and checks them, and then deletes what has expired. `progress` is given the share that is done.
    ///
    /// Fails if the server doesn't send one, or it can't be kept.
    pub async fn run(self, client: &Client, progress: impl Fn(f64)) -> Result<(), ClientError> {
        let (mut done, mut heads) = (0, HashMap::<String, Arc<Heads>>::new());
        for &file in &self.missing {
            let alike = name_start(&file);
            if let Entry::Vacant(entry) = heads.entry(alike.clone()) {
                let earlier = self.earlier.clone();
                entry.insert(blocking(move || heads_of(&earlier, &file)).await.into());
            }
            let patched = self.patch(client, file, heads[&alike].clone()).await?;
            // Too few items were here, or some were damaged.
            if !self.keep(file, patched).await? {
                let whole = client.file(&self.database, &file, "").await?;
                if !self.keep(file, whole).await? {
                    let (kind, digest) = (file.kind.name(), file.digest);
                    return Err(ClientError::BadAnswer(format!(
                        "the file {kind}/{digest} doesn't match its checksum"
                    )));
                }
            }
            done += file.bytes();
            progress(done as f64 / self.bytes() as f64);
        }
        files::expire(&self.folder, LIFETIME);
        Ok(())
    }

    /// The file, made of the items that are here and of the others from the server. If too few are here, it is not the file.
    async fn patch(
        &self,
        client: &Client,
        file: PublicFile,
        here: Arc<Heads>,
    ) -> Result<Vec<u8>, ClientError> {
        if here.is_empty() {
            return Ok(Vec::new());
        }
        let heads = client.file(&self.database, &file, "?heads").await?;
        let read = move |head: &[u8]| {
            let (path, place) = here.get(head)?;
            read_at(
                &mut File::open(path).ok()?,
                place * file.item_bytes,
                file.item_bytes,
            )
            .ok()
        };
        let copy = move || {
            let (mut bytes, mut lacking) = (vec![0; file.bytes() as usize], Vec::new());
            let items = bytes
                .chunks_mut(file.item_bytes)
                .zip(heads.chunks(PublicFile::HEAD_BYTES));
            for (place, (item, head)) in items.enumerate() {
                match read(head) {
                    Some(copied) => item.copy_from_slice(&copied),
                    None => lacking.push(place),
                }
            }
            (bytes, lacking)
        };
        let (mut bytes, lacking) = blocking(copy).await;
        if (1..=MOST_LISTED).contains(&lacking.len()) {
            let places = Vec::from_iter(lacking.iter().map(usize::to_string)).join(",");
            let fetched = client
                .file(&self.database, &file, &format!("?items={places}"))
                .await?;
            for (place, item) in lacking
                .into_iter()
                .zip(fetched.chunks_exact(file.item_bytes))
            {
                bytes[place * file.item_bytes..][..file.item_bytes].copy_from_slice(item);
            }
        }
        Ok(bytes)
    }

    /// Keeps these bytes if they are the file, and gives whether they are.
    async fn keep(&self, file: PublicFile, mut bytes: Vec<u8>) -> Result<bool, ClientError> {
        let path = path_in(&self.folder, &file);
        let keep = move || {
            if bytes.len() as u64 != file.bytes() || Sha256::digest(&bytes)[..] != file.digest.0 {
                return Ok(false);
            }
            bytes.extend(XxHash3_128::oneshot(&bytes).to_be_bytes());
            if path
                .metadata()
                .is_ok_and(|found| found.len() != bytes.len() as u64)
            {
                files::remove(&path);
            }
            files::write_once(&path, &bytes).map(|()| true)
        };
        blocking(keep).await.map_err(cant_keep(&self.folder))
    }
}

/// The items like `file`'s in these files. One that can't be read has none.
fn heads_of(paths: &[PathBuf], file: &PublicFile) -> Heads {
    let (mut heads, start) = (Heads::new(), name_start(file));
    let is_alike = |path: &&PathBuf| {
        path.file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(start.as_bytes()))
    };
    for path in paths.iter().filter(is_alike) {
        let (Ok(mut opened), path) = (File::open(path), Arc::<Path>::from(&**path)) else {
            continue;
        };
        let head = |place| {
            Some((
                read_at(&mut opened, place * file.item_bytes, PublicFile::HEAD_BYTES).ok()?,
                (path.clone(), place),
            ))
        };
        heads.extend((0..).map_while(head));
    }
    heads
}

/// Keeps a file from expiring.
fn touch(path: &Path) {
    let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
}

fn cant_keep(folder: &Path) -> impl Fn(io::Error) -> ClientError {
    move |error| ClientError::Cache(format!("{} ({error})", folder.display()))
}
