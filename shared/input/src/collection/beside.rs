//! Archives that were only found in a folder. One may be a backup, a download that was unpacked, or
//! nothing to do with DNA. So it may add to the folder's own files, and never stops or displaces those.

use std::collections::HashMap;
use std::path::PathBuf;

use super::item::Found;
use super::unpacking::unpack;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Spool};
use crate::record::Records;
use crate::signatures::json;
use crate::table::AlleleTable;

/// What `archives` add to `files`, which are the rest of their folder. Those that add any are put in `used`.
pub(super) fn members_beside(
    files: &[Found],
    archives: Vec<Source>,
    spool: &Spool,
    used: &mut Vec<PathBuf>,
) -> Vec<Found> {
    // Sequences in an archive would be taken in place of the folder's allele tables.
    let mut usable = files.iter().filter_map(Found::usable).peekable();
    let has_only_tables = usable.peek().is_some()
        && usable.all(|(_, content)| matches!(content, FileContent::Table(_)));
    if archives.is_empty() || has_only_tables {
        let paths = archives.into_iter().map(|archive| archive.path);
        return paths.map(Found::nothing).collect();
    }

    // A download often lies beside what was unpacked from it, and each file is then read once.
    let key = |file: &Source| (file.name(), file.len);
    let mut namesakes = HashMap::<_, Vec<_>>::new();
    for (file, _) in files.iter().filter_map(Found::usable) {
        namesakes.entry(key(file)).or_default().push(file);
    }
    let is_unpacked = |(member, _): (&Source, &FileContent)| {
        let mut files = namesakes.get(&key(member)).into_iter().flatten();
        files.any(|file| file.is_copy_of(member))
    };

    let mut members = Vec::new();
    for archive in archives {
        let added = unpack(&archive, spool).and_then(|mut found| {
            found.retain(|member| !member.usable().is_some_and(is_unpacked));
            found.iter().try_for_each(read_through).map(|()| found)
        });
        match added {
            Ok(mut found) => {
                let is_used = found.iter().any(|member| member.usable().is_some());
                used.extend(is_used.then_some(archive.path));
                members.append(&mut found);
            }
            Err(error) => members.push(Found::Unusable(archive.path, Some(error))),
        }
    }
    members
}

/// Fails if the file would fail when it is sketched.
fn read_through(member: &Found) -> Result<(), ReadError> {
    match member {
        Found::Usable(source, FileContent::Records(reader)) => {
            let mut records = Records::open(source, reader, &|_| ())?;
            while records.next()?.is_some() {}
            Ok(())
        }
        Found::Usable(source, FileContent::Signatures) => json::for_each(source, |_| Ok(())),
        Found::Usable(source, FileContent::Table(rewritten)) => {
            AlleleTable::examine(source.clone(), rewritten.as_ref(), &Spool::default()).map(drop)
        }
        _ => Ok(()),
    }
}
