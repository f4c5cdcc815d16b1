//! A text file that lists paths.

use std::path::PathBuf;

use crate::error::ReadError;
use crate::file::{Lines, Source};
use crate::text::decode_name;

/// The paths in a file that has one to a line. They are relative to the working folder or to the list.
pub(crate) fn listed_paths(source: &Source) -> Result<Vec<PathBuf>, ReadError> {
    let (mut lines, mut paths) = (Lines::open(source, &|_| ())?, Vec::new());
    let is_listed = |line: &[u8]| !matches!(line, [] | [b'#', ..]);
    lines.advance_to(is_listed)?;
    while let Some(text) = lines.current().map(decode_name) {
        let here = PathBuf::from(text.trim_matches('"'));
        let beside = source.path.with_file_name(&here);
        let looks_like_a_path = text.contains('.') && !text.contains([' ', '\t', '\0', ',']);
        paths.push(match (here.canonicalize(), beside.canonicalize()) {
            (Ok(one), Ok(other)) if one != other => {
                return Err(lines.error(format!(
                    "{text} is both in the working folder and beside the list; give its full path"
                )));
            }
            (Ok(_), _) => here,
            (_, Ok(_)) => beside,
            // A first line that is no file, and doesn't look like a path, shows that this is no list.
            _ if paths.is_empty() && !looks_like_a_path => break,
            _ => return Err(lines.error(format!("there is no file {text}"))),
        });
        lines.advance_to(is_listed)?;
    }
    match paths.is_empty() {
        true => Err(ReadError::UnknownFormat(source.path.clone())),
        false => Ok(paths),
    }
}
