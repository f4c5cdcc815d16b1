//! An archive, seen as the folder that it holds. Its files of DNA are copied to one temporary file.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use super::item::{DATABASE_MARK, Found, is_hidden};
use crate::archive::{self, Gauge, Member, past_limit};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Spool};
use crate::formats::content_of;

/// An archive, an archive in that, and one in that.
const DEEPEST: usize = 3;
/// A member and its path take memory, and only a few bytes of the archive.
const MOST_MEMBERS: usize = 250_000;
const MOST_PATH_BYTES: usize = 32 << 20;
/// A longer chain of links is taken for a loop.
const MOST_LINKS: usize = 8;

/// The files of an archive and of those within it, in the order of their paths.
pub(super) fn unpack(archive: &Source, spool: &Spool) -> Result<Vec<Found>, ReadError> {
    let mut unpacker = Unpacker {
        outermost: &archive.path,
        spool,
        members: 0,
        path_bytes: 0,
    };
    unpacker.unpack(archive, None, 1)
}

struct Unpacker<'a> {
    outermost: &'a Path,
    spool: &'a Spool,
    members: usize,
    path_bytes: usize,
}

impl Unpacker<'_> {
    fn unpack(
        &mut self,
        archive: &Source,
        outer: Option<&Gauge<'_>>,
        depth: usize,
    ) -> Result<Vec<Found>, ReadError> {
        if depth > DEEPEST {
            return Err(self.refuse(format!("it has archives nested over {DEEPEST} deep")));
        }
        let gauge = Gauge::new(archive, outer);
        let (mut files, mut links) = (BTreeMap::new(), BTreeMap::new());
        archive::for_each_member(archive, &gauge, &mut |inner, member| {
            let path = PathBuf::from_iter(archive.path.join(&inner).components());
            self.members += 1;
            self.path_bytes += path
                .as_os_str()
                .len()
                .saturating_sub(self.outermost.as_os_str().len());
            if let Member::Link(target) = &member {
                self.path_bytes += target.as_os_str().len();
            }
            let is_visible = |part| !matches!(part, Component::Normal(name) if is_hidden(name));
            if self.members > MOST_MEMBERS {
                return Err(self.refuse(format!("it has over {MOST_MEMBERS} files")));
            } else if self.path_bytes > MOST_PATH_BYTES {
                return Err(
                    self.refuse(format!("its paths take over {} MiB", MOST_PATH_BYTES >> 20))
                );
            } else if !inner.components().all(is_visible) {
                return Ok(());
            }
            let found = match member {
                Member::File(content) => {
                    self.examine(Source::spooled(self.spool, &path, content)?, &gauge, depth)?
                }
                Member::Other => vec![Found::dangling(path)],
                Member::Link(target) => {
                    links.insert(inner, target);
                    return Ok(());
                }
            };
            // As in unpacking, a later member replaces one with the same path.
            files.insert(inner, found);
            Ok::<_, ReadError>(())
        })?;

        for (inner, target) in &links {
            let mut chain =
                std::iter::successors(Some(target), |&target| links.get(target)).take(MOST_LINKS);
            let path = archive.path.join(inner);
            let found = match chain
                .find_map(|target| files.get(target))
                .map(Vec::as_slice)
            {
                Some([Found::Usable(source, _)]) => {
                    let mut source = source.clone();
                    source.path = path;
                    gauge.note_given(source.len)?;
                    self.examine(source, &gauge, depth)?
                }
                _ => vec![Found::dangling(path)],
            };
            files.insert(inner.clone(), found);
        }
        let databases = files
            .keys()
            .filter(|path| path.ends_with(DATABASE_MARK))
            .filter_map(|path| path.parent());
        let databases = BTreeSet::from_iter(databases.map(PathBuf::from));
        files.retain(|path, _| !path.ancestors().any(|folder| databases.contains(folder)));
        Ok(files.into_values().flatten().collect())
    }

    fn examine(
        &mut self,
        mut source: Source,
        gauge: &Gauge<'_>,
        depth: usize,
    ) -> Result<Vec<Found>, ReadError> {
        source.is_member = true;
        Gauge::new(&source, Some(gauge)).measure()?;
        let found = match content_of(&source)? {
            FileContent::Archive => return self.unpack(&source, Some(gauge), depth + 1),
            content => Found::new(source.clone(), content),
        };
        if found.usable().is_none() {
            source.discard()?;
        }
        Ok(vec![found])
    }

    fn refuse(&self, reason: String) -> ReadError {
        past_limit(self.outermost, reason)
    }
}
