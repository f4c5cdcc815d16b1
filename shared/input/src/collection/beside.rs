//! Archives that were only found in a folder. One may be a backup, or a download that was unpacked.
//! So it may add to the folder's own files, and never displaces those.

use std::collections::HashMap;
use std::path::PathBuf;

use super::item::Found;
use super::unpacking::unpack;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Spool};

/// What `archives` add to `files`, which are the rest of their folder. Those that add any are put in `used`.
///
/// Fails if an archive would if it were given alone, since what is lost with it can't be known.
pub(super) fn members_beside(
    files: &[Found],
    archives: Vec<Source>,
    spool: &Spool,
    used: &mut Vec<PathBuf>,
) -> Result<Vec<Found>, ReadError> {
    let is_table = |(_, content): (&Source, &FileContent)| matches!(content, FileContent::Table(_));
    let mut usable = files.iter().filter_map(Found::usable).peekable();
    let has_only_tables = usable.peek().is_some() && usable.all(is_table);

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
        let mut found = unpack(&archive, spool)?;
        found.retain(|member| !member.usable().is_some_and(is_unpacked));
        // Its sequences would be taken in place of the folder's allele tables.
        let displaces = |member: &mut Found| {
            has_only_tables && member.usable().is_some_and(|file| !is_table(file))
        };
        if found.extract_if(.., displaces).count() > 0 {
            let reason = "its sequences are passed over for the allele tables in its folder".into();
            found.push(Found::Unusable(
                archive.path.clone(),
                Some(ReadError::Unsuited(archive.path.clone(), reason)),
            ));
        }
        let is_used = found.iter().any(|member| member.usable().is_some());
        used.extend(is_used.then_some(archive.path));
        members.append(&mut found);
    }
    Ok(members)
}
