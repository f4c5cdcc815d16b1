//! Zip and tar files, as a stream of their members. A member's path is only ever a name: nothing is
//! opened or written by it.

mod gauge;
mod tar;
mod zip;

use std::io::{self, BufRead, Read};
use std::path::{Component, Path, PathBuf};

pub(crate) use gauge::Gauge;

use super::decode::{self, Counted};
use super::{Content, ReadError, Source, Start};
use crate::text::decode_name;

/// No file system has longer paths.
const LONGEST_PATH: usize = 4_096;
/// Files with one name are told apart by a folder more at a time, which deep paths would make slow.
const DEEPEST_PATH: usize = 64;

/// What an archive has at a path. Folders are not told of.
pub(crate) enum Member<'a> {
    File(&'a mut dyn Read),
    /// Another name for the member at this path.
    Link(PathBuf),
    /// A device, say, or a sparse file.
    Other,
}

type Visit<'a, E> = &'a mut dyn FnMut(PathBuf, Member<'_>) -> Result<(), E>;

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<Content>, ReadError> {
    Ok(match zip::is_one(&start.bytes) {
        true => Some(zip::content(start)),
        false => tar::is_one(&start.bytes).then_some(Content::Archive),
    })
}

/// Gives `each` every member, in the archive's order. Fails if the archive is damaged, or if it expands
/// by more than `gauge` allows.
pub(crate) fn for_each_member<E: From<ReadError>>(
    archive: &Source,
    gauge: &Gauge<'_>,
    each: Visit<'_, E>,
) -> Result<(), E> {
    let (error, on_bytes) = (|cause| archive.error(cause), |bytes| gauge.note_read(bytes));
    let open = || {
        archive
            .open()
            .map(|inner| Counted {
                inner,
                on_bytes: &on_bytes,
            })
            .map_err(error)
    };
    let mut walk = || {
        if is_plain_zip(archive) {
            return zip::for_each(archive, open()?, gauge, each);
        }
        let mut content =
            decode::decompressed(Box::new(open()?), |layer| gauge.watch(layer)).map_err(error)?;
        match zip::is_one(content.fill_buf().map_err(error)?) {
            // A zip file is read from its end, so one that was compressed again is its own only member.
            true => each(PathBuf::new(), Member::File(&mut content)),
            false => tar::for_each(archive, content, each),
        }
    };
    gauge.explain(walk())
}

pub(super) fn is_plain_zip(source: &Source) -> bool {
    let mut mark = [0; 4];
    source
        .open()
        .and_then(|mut file| file.read_exact(&mut mark))
        .is_ok()
        && zip::is_one(&mark)
}

/// The refusal of an archive, for a `reason` that names the limit that it is past.
pub(crate) fn past_limit(archive: &Path, reason: String) -> ReadError {
    let reason =
        format!("{reason}, which is the limit for an archive; if you trust it, unpack it yourself");
    ReadError::Unsuited(archive.into(), reason)
}

fn damaged(archive: &Source, format: &str, cause: impl std::fmt::Display) -> ReadError {
    archive.error(io::Error::other(format!(
        "its {format} data is truncated or damaged ({cause})"
    )))
}

/// A member's path as a relative one. Windows has sometimes written backslashes.
fn path_of(archive: &Source, bytes: &[u8]) -> Result<PathBuf, ReadError> {
    if bytes.len() > LONGEST_PATH
        || bytes.iter().filter(|byte| b"/\\".contains(byte)).count() > DEEPEST_PATH
    {
        return Err(ReadError::Unsuited(
            archive.path.clone(),
            format!("a path in it has over {LONGEST_PATH} bytes or {DEEPEST_PATH} folders"),
        ));
    }
    let parts = bytes.split(|byte| b"/\\".contains(byte));
    let path = PathBuf::from(Vec::from_iter(parts.map(decode_name)).join("/"));
    let is_kept =
        |part: &Component<'_>| matches!(part, Component::Normal(_) | Component::ParentDir);
    Ok(path.components().filter(is_kept).collect())
}

/// Where the symbolic link at `link` leads. One that leads out of the archive is no member's path.
fn symbolic<'a>(archive: &Source, link: &Path, target: &[u8]) -> Result<Member<'a>, ReadError> {
    let mut path = link.with_file_name("");
    for part in path_of(archive, target)?.components() {
        match part {
            _ if target.starts_with(b"/") => return Ok(Member::Other),
            Component::ParentDir if !path.pop() => return Ok(Member::Other),
            Component::ParentDir => {}
            part => path.push(part),
        }
    }
    Ok(Member::Link(path))
}
