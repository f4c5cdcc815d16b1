//! Tar files, once they are decompressed.

use std::cell::Cell;
use std::io::{self, Read};

use tar::{Archive, EntryType, Header};

use super::member::{Member, Visit, path_of, symbolic};
use crate::error::ReadError;
use crate::file::Source;
use crate::file::compression::{Counted, damaged};

const BLOCK: usize = 512;
/// The most bytes from the end of one member to the content of the next. The library holds a long name
/// or a list of attributes in memory, however long it claims to be.
const MOST_BETWEEN: u64 = 16 << 20;

/// The oldest kind has no mark, so this goes by the header's checksum.
pub(super) fn is_one(start: &[u8]) -> bool {
    start.first_chunk::<BLOCK>().is_some_and(|block| {
        let mut header = Header::from_byte_slice(block).clone();
        let stored = header.cksum().ok();
        header.set_cksum();
        stored.is_some() && stored == header.cksum().ok()
    })
}

pub(super) fn for_each<E: From<ReadError>>(
    archive: &Source,
    content: impl Read,
    each: Visit<'_, E>,
) -> Result<(), E> {
    let error = |cause| archive.error(damaged("tar", cause));
    let (position, limit) = (Cell::new(0), Cell::new(MOST_BETWEEN));
    let mut tar = Archive::new(Counted(content, |bytes| {
        match position.replace(position.get() + bytes) <= limit.get() {
            true => Ok(()),
            false => Err(io::Error::other("a header is too long")),
        }
    }));
    // This reads on through tars that were joined, and to the checksum at the end of any compression.
    tar.set_ignore_zeros(true);
    let mut end = 0u64;
    for entry in tar.entries().map_err(error)? {
        let mut entry = entry.map_err(error)?;
        let path = path_of(archive, &entry.path_bytes())?;
        let kind = entry.header().entry_type();
        let target = entry.link_name_bytes().unwrap_or_default().into_owned();
        let stored = match kind {
            EntryType::GNUSparse => entry.header().entry_size().map_err(error)?,
            _ => entry.size(),
        };
        end = position.get().saturating_add(stored);
        limit.set(end.saturating_add(MOST_BETWEEN));
        let member = match kind {
            EntryType::Directory | EntryType::XGlobalHeader => continue,
            EntryType::Regular | EntryType::Continuous => Member::File(&mut entry),
            EntryType::Link => Member::Link(path_of(archive, &target)?),
            EntryType::Symlink => symbolic(archive, &path, &target)?,
            _ => Member::Other,
        };
        each(path, member)?;
    }
    match position.get() >= end.saturating_add(BLOCK as u64) {
        true => Ok(()),
        false => Err(error(io::Error::other("it has no blocks of zeros at its end")).into()),
    }
}
