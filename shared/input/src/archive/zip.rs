//! Zip files. sourmash's collections and Office's documents are zip files too.

use std::io::{BufReader, Read, Seek};

use zip::ZipArchive;

use super::limit::Gauge;
use super::member::{LONGEST_PATH, Member, Visit, path_of, symbolic};
use crate::content::{FileContent, LOCKED, OFFICE};
use crate::error::ReadError;
use crate::file::compression::{Decompressed, damaged};
use crate::file::{Source, Start};

pub(super) fn is_one(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

/// Whether it is a zip file that was not compressed again.
pub(crate) fn is_plain_zip(source: &Source) -> bool {
    let mut mark = [0; 4];
    let read = source
        .open()
        .and_then(|mut file| file.read_exact(&mut mark));
    read.is_ok() && is_one(&mark)
}

/// What its list of members shows it to be. If that can't be read, unpacking it will say why.
pub(super) fn content(start: &Start<'_>) -> FileContent {
    let file = start.source.open().ok();
    let file = file.filter(|_| is_plain_zip(start.source));
    let Some(Ok(zip)) = file.map(BufReader::new).map(ZipArchive::new) else {
        return FileContent::Archive;
    };
    let has = |wanted: fn(&[u8]) -> bool| zip.file_names_raw().any(wanted);
    let is_signature = |name: &[u8]| name.ends_with(b".sig") || name.ends_with(b".sig.gz");
    let files = || zip.file_names_raw().filter(|name| !name.ends_with(b"/"));
    let is_locked = |index| {
        zip.metadata()
            .entry(index)
            .is_ok_and(|entry| entry.encrypted())
    };
    if (0..zip.len()).any(is_locked) {
        start.unread(LOCKED)
    } else if has(|name| name == b"[Content_Types].xml" || name == b"mimetype") {
        start.unread(OFFICE)
    } else if has(|name| name == b"SOURMASH-MANIFEST.csv" || name.ends_with(b".sbt.json"))
        || (files().next().is_some() && files().all(is_signature))
    {
        FileContent::Signatures
    } else {
        FileContent::Archive
    }
}

pub(super) fn for_each<E: From<ReadError>>(
    archive: &Source,
    file: impl Read + Seek,
    gauge: &Gauge<'_>,
    each: Visit<'_, E>,
) -> Result<(), E> {
    let error = |cause| archive.error(damaged("zip", cause));
    let mut zip = ZipArchive::new(BufReader::new(file)).map_err(error)?;
    for index in 0..zip.len() {
        let member = zip.by_index(index).map_err(error)?;
        let (path, is_link) = (path_of(archive, member.name_raw())?, member.is_symlink());
        if member.is_dir() {
            continue;
        }
        let mut content = gauge.watch(Box::new(Decompressed("zip", member)));
        if is_link {
            let mut target = Vec::new();
            let read = content.take(LONGEST_PATH as u64).read_to_end(&mut target);
            read.map_err(|cause| archive.error(cause))?;
            let link = symbolic(archive, &path, &target)?;
            each(path, link)?;
        } else {
            each(path, Member::File(&mut content))?;
        }
    }
    Ok(())
}
