//! Archives that were only found in a folder. One may be a backup, a download that was unpacked, or
//! nothing to do with DNA. So it may add to the folder's own files, and never stops or displaces those.

use std::collections::HashMap;

use super::Collection;
use super::finding::Found;
use super::unpacking::unpack;
use crate::ReadError;
use crate::read::{Content, Records, Source, Table, signatures};

impl Collection {
    /// What these archives add to `files`, which are the rest of their folder.
    pub(super) fn members_of(&mut self, archives: Vec<Source>, files: &[Found]) -> Vec<Found> {
        let contents = || {
            files.iter().filter_map(|file| match file {
                Found::Usable(_, content) => Some(content),
                Found::Unusable(..) => None,
            })
        };
        // Sequences in an archive would be taken in place of the folder's allele tables.
        let has_only_tables = contents().next().is_some()
            && contents().all(|content| matches!(content, Content::Table));
        if archives.is_empty() || has_only_tables {
            return archives
                .into_iter()
                .map(|archive| Found::nothing(archive.path))
                .collect();
        }
        let (mut members, loose) = (Vec::new(), Loose::of(files));
        for archive in archives {
            let added = unpack(&archive, &self.spool).and_then(|mut found| {
                found.retain(|member| !loose.has(member));
                found.iter().try_for_each(read_through).map(|()| found)
            });
            match added {
                Ok(mut found) => {
                    let is_used = found
                        .iter()
                        .any(|member| matches!(member, Found::Usable(..)));
                    self.archives.extend(is_used.then_some(archive.path));
                    members.append(&mut found);
                }
                Err(error) => members.push(Found::Unusable(archive.path, Some(error))),
            }
        }
        members
    }
}

/// Fails if the file would fail when it is sketched.
fn read_through(member: &Found) -> Result<(), ReadError> {
    match member {
        Found::Usable(source, Content::Records(reader)) => {
            let mut records = Records::open(source, reader, &|_| ())?;
            while records.next()?.is_some() {}
            Ok(())
        }
        Found::Usable(source, Content::Signatures) => signatures::for_each(source, |_| Ok(())),
        Found::Usable(source, Content::Table) => Table::examine(source.clone()).map(drop),
        _ => Ok(()),
    }
}

/// A folder's own files, by name and length. A download often lies beside what was unpacked from it, and
/// each file is then read once.
struct Loose<'a>(HashMap<(String, u64), Vec<&'a Source>>);

impl<'a> Loose<'a> {
    fn of(files: &'a [Found]) -> Self {
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for file in files {
            if let Found::Usable(source, _) = file {
                by_name
                    .entry((source.name(), source.len))
                    .or_default()
                    .push(source);
            }
        }
        Self(by_name)
    }

    fn has(&self, member: &Found) -> bool {
        let Found::Usable(member, _) = member else {
            return false;
        };
        let mut namesakes = self
            .0
            .get(&(member.name(), member.len))
            .into_iter()
            .flatten();
        namesakes.any(|file| file.is_copy_of(member))
    }
}
