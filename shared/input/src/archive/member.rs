//! An archive's members, and their paths.

use std::io::Read;
use std::path::{Component, Path, PathBuf};

use crate::error::ReadError;
use crate::file::Source;
use crate::text::decode_name;

/// No file system has longer paths.
pub(super) const LONGEST_PATH: usize = 4_096;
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

pub(super) type Visit<'a, E> = &'a mut dyn FnMut(PathBuf, Member<'_>) -> Result<(), E>;

/// A member's path as a relative one. Windows has sometimes written backslashes.
pub(super) fn path_of(archive: &Source, bytes: &[u8]) -> Result<PathBuf, ReadError> {
    let parts = || bytes.split(|byte| b"/\\".contains(byte));
    if bytes.len() > LONGEST_PATH || parts().skip(1).count() > DEEPEST_PATH {
        return Err(archive.unsuited(format!(
            "a path in it has over {LONGEST_PATH} bytes or {DEEPEST_PATH} folders"
        )));
    }
    let path = PathBuf::from(Vec::from_iter(parts().map(decode_name)).join("/"));
    let is_kept =
        |part: &Component<'_>| matches!(part, Component::Normal(_) | Component::ParentDir);
    Ok(path.components().filter(is_kept).collect())
}

/// Where the symbolic link at `link` leads. One that leads out of the archive is no member's path.
pub(super) fn symbolic<'a>(
    archive: &Source,
    link: &Path,
    target: &[u8],
) -> Result<Member<'a>, ReadError> {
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
