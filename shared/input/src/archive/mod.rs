//! Zip and tar files, as a stream of their members. A member's path is only ever a name: nothing is
//! opened or written by it.

mod limit;
mod member;
mod tar;
mod zip;

use std::io::BufRead;
use std::path::PathBuf;

pub(crate) use self::zip::is_plain_zip;
pub(crate) use limit::{Gauge, past_limit};
pub(crate) use member::Member;

use self::member::Visit;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Start};

pub(crate) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    Ok(match zip::is_one(&start.bytes) {
        true => Some(zip::content(start)),
        false => tar::is_one(&start.bytes).then_some(FileContent::Archive),
    })
}

/// Gives `each` every member, in the archive's order. Fails if the archive is damaged, or if it expands
/// by more than `gauge` allows.
pub(crate) fn for_each_member<E: From<ReadError>>(
    archive: &Source,
    gauge: &Gauge<'_>,
    each: Visit<'_, E>,
) -> Result<(), E> {
    let error = |cause| archive.error(cause);
    let mut walk = || {
        let file = gauge.open().map_err(error)?;
        if is_plain_zip(archive) {
            return zip::for_each(archive, file, gauge, each);
        }
        let mut content = gauge.decompress(Box::new(file)).map_err(error)?;
        match zip::is_one(content.fill_buf().map_err(error)?) {
            // A zip file is read from its end, so one that was compressed again is its own only member.
            true => each(PathBuf::new(), Member::File(&mut content)),
            false => tar::for_each(archive, content, each),
        }
    };
    gauge.explain(walk())
}
