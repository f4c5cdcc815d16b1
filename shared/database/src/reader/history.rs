//! A database's earlier versions: finding names in them, and pruning them.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::ErrorKind;
use std::num::NonZero;
use std::path::Path;

use crate::files::Files;
use crate::layout::FileRole;
use crate::manifest::Manifest;
use crate::{Database, Error, Handle};

/// What the owner knows of the entry behind a handle.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolved {
    /// The entry's name.
    pub name: String,
    /// Whether only an earlier version has it: it has been removed, or replaced by another sequence.
    pub is_withdrawn: bool,
    /// The title and the cell of each column of its [metadata](crate::Metadata), published or not.
    pub metadata: Vec<(String, String)>,
}

impl Database {
    /// The version before this one, unless there is none or it is pruned.
    fn earlier(&self) -> Result<Option<Self>, Error> {
        let Some(parent) = self.manifest.parent else {
            return Ok(None);
        };
        let kept = self.files.read(&FileRole::Manifest.file(parent))?.is_some();
        kept.then(|| Self::at_version(self.files.clone(), parent))
            .transpose()
    }

    /// The name of the entry behind each handle, in order, or `None` if this version has no such entry.
    ///
    /// Fails if a manifest or chunk that it needs can't be read, or is damaged.
    pub fn resolve(&self, handles: &[Handle]) -> Result<Vec<Option<String>>, Error> {
        let current =
            |found: Option<Resolved>| Some(found.filter(|found| !found.is_withdrawn)?.name);
        Ok(self.look_up(handles)?.into_iter().map(current).collect())
    }

    /// As [`Self::resolve`], with each entry's metadata. It looks in earlier versions too, so a
    /// [withdrawn](Resolved::is_withdrawn) entry is found until those are pruned.
    pub fn look_up(&self, handles: &[Handle]) -> Result<Vec<Option<Resolved>>, Error> {
        let (mut wanted, mut found) = (HashSet::from_iter(handles), HashMap::new());
        let mut earlier: Option<Self> = None;
        loop {
            let version = earlier.as_ref().unwrap_or(self);
            version.find(&wanted, earlier.is_some(), &mut found)?;
            wanted.retain(|handle| !found.contains_key(*handle));
            earlier = match wanted.is_empty() {
                true => None,
                false => version.earlier()?,
            };
            if earlier.is_none() {
                return Ok(handles
                    .iter()
                    .map(|handle| found.get(handle).cloned())
                    .collect());
            }
        }
    }

    /// Adds to `found` those of `wanted` that this version has. Each chunk is read at most once.
    fn find(
        &self,
        wanted: &HashSet<&Handle>,
        is_withdrawn: bool,
        found: &mut HashMap<Handle, Resolved>,
    ) -> Result<(), Error> {
        let Manifest { about, chunks, .. } = &*self.manifest;
        let chunk_of = |handle: &&Handle| {
            let after = chunks.partition_point(|chunk| chunk.first_handle <= **handle);
            after.checked_sub(1)
        };
        for index in BTreeSet::from_iter(wanted.iter().filter_map(chunk_of)) {
            let mut rows = self.metadata_of(index)?.into_iter();
            for entry in self.bare_chunk(index)?.entries() {
                let cells = rows.next().unwrap_or_default();
                if wanted.contains(&entry.handle) {
                    let name = entry.name.clone();
                    let metadata = about.titles.iter().cloned().zip(cells).collect();
                    found.insert(
                        entry.handle,
                        Resolved {
                            name,
                            is_withdrawn,
                            metadata,
                        },
                    );
                }
            }
        }
        Ok(())
    }

    /// Deletes all but the newest `keep` versions of the database at `path`, and gives how many
    /// were deleted. A job that is still searching one of those fails.
    ///
    /// Fails as [`Self::open`] does, or if files can't be listed or deleted. It also fails if another process
    /// is changing a folder, or has changed a bucket since this began. A change to a bucket that is under way fails in its place.
    pub fn prune(path: &Path, keep: NonZero<usize>) -> Result<usize, Error> {
        let files = Files::at(path, None)?;
        let claim = files.location.claim().map_err(files.error(""))?;
        let mut needed = HashSet::new();
        let mut next = Some(Self::current(files.clone())?);
        for _ in 0..keep.get() {
            let Some(version) = next else { break };
            needed.insert(FileRole::Manifest.file(version.version()));
            for chunk in &version.manifest.chunks {
                needed.insert(FileRole::Chunk.file(chunk.digest));
                needed.extend(chunk.hints.map(|_| FileRole::Hints.file(chunk.digest)));
                needed.extend(chunk.sequences.map(|file| FileRole::Sequences.file(file)));
                if let Some(gated) = &chunk.gated {
                    needed.insert(FileRole::Profiles.file(gated.profiles.digest));
                    needed.insert(FileRole::Commitments.file(gated.commitments.digest));
                    needed.insert(FileRole::Records.file(gated.records));
                }
                let metadata = [chunk.metadata, chunk.published].into_iter().flatten();
                needed.extend(metadata.map(|digest| FileRole::Metadata.file(digest)));
            }
            // The versions before a damaged one can't be reached, so they are deleted too.
            next = match version.earlier() {
                Err(Error::Damaged(..)) => None,
                earlier => earlier?,
            };
        }

        // Manifests first, so that no version is ever left without its chunks.
        let (mut unneeded, mut versions) = (Vec::new(), 0);
        for kind in [
            FileRole::Manifest,
            FileRole::Chunk,
            FileRole::Hints,
            FileRole::Sequences,
            FileRole::Metadata,
            FileRole::Profiles,
            FileRole::Commitments,
            FileRole::Records,
        ] {
            let names = match files.location.list(kind.folder()) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                names => names.map_err(files.error(kind.folder()))?,
            };
            for name in names.keys() {
                let is_ours = name.len() == 64 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
                let file = format!("{}/{name}", kind.folder());
                if is_ours && !needed.contains(&file) {
                    unneeded.push(file);
                    versions += usize::from(matches!(kind, FileRole::Manifest));
                }
            }
        }
        let deleted = files.location.delete_all(&unneeded, &claim);
        deleted.map(|()| versions).map_err(files.error(""))
    }
}
