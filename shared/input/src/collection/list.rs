//! A text file that lists paths.

use std::path::{Path, PathBuf};

use crate::error::ReadError;
use crate::file::{Lines, Source, compression};
use crate::text::decode_name;

/// The paths in a file that has one to a line. They are relative to the working folder or to the list.
pub(crate) fn listed_paths(source: &Source) -> Result<Vec<PathBuf>, ReadError> {
    let mut lines = Lines::new(
        source,
        compression::open(source, &|_| ()).map_err(|cause| source.error(cause))?,
    );
    lines.advance()?;
    let (mut paths, mut is_table) = (Vec::new(), false);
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
                [None, None] if paths.is_empty() && has_path_in_a_column(source, &text) => {
                    return Err(ReadError::Unread {
                        path: source.path.clone(),
                        what: "a table with paths in it",
                        way_out: "give a list with one path on each line, as `cut -f2` makes of this",
                    });
                }
                // It may be the header of such a table.
                [None, None]
                    if paths.is_empty() && lines.number() == 1 && text.contains(['\t', ',']) =>
                {
                    is_table = true;
                }
                _ if is_table => break,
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
        Err(lines.unknown_format())
    } else {
        Ok(paths)
    }
}

/// Whether this line is a row of a sample sheet: a name, say, and then a file that exists.
fn has_path_in_a_column(list: &Source, line: &str) -> bool {
    let exists = |cell: &str| Path::new(cell).is_file() || list.path.with_file_name(cell).is_file();
    line.split(['\t', ','])
        .map(|cell| cell.trim_matches('"'))
        .any(exists)
}
