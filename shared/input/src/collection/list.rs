//! A text file that lists paths.

use std::path::{Path, PathBuf};

use crate::error::ReadError;
use crate::file::{Lines, Source};
use crate::text::decode_name;

/// The paths in a file that has one to a line. They are relative to the working folder or to the list.
pub(crate) fn listed_paths(source: &Source) -> Result<Vec<PathBuf>, ReadError> {
    let mut lines = Lines::open(source, &|_| ())?;
    lines.advance()?;
    let mut paths = Vec::new();
    while let Some(line) = lines.current() {
        if !line.is_empty() && !line.starts_with(b"#") {
            let text = decode_name(line);
            let path = Path::new(text.trim_matches('"'));
            let places = [path.into(), source.path.with_file_name(path)];
            match places
                .each_ref()
                .map(|place: &PathBuf| place.canonicalize().ok())
            {
                [Some(here), Some(beside)] if here != beside => {
                    return Err(lines.error(format!("{text} is both in the working folder and beside the list; give its full path")));
                }
                // A first line that is no file, and doesn't look like a path, shows that this is no list.
                [None, None]
                    if paths.is_empty()
                        && (text.contains([' ', '\t', '\0', ',']) || !text.contains('.')) =>
                {
                    break;
                }
                [None, None] => return Err(lines.error(format!("there is no file {text}"))),
                [here, _] => paths.push(places[usize::from(here.is_none())].clone()),
            }
        }
        lines.advance()?;
    }
    if paths.is_empty() {
        Err(ReadError::UnknownFormat(source.path.clone()))
    } else {
        Ok(paths)
    }
}
