//! Reading one of these files, or standard input.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use sigdb_input::decode_text;
use sigdb_protocol::FileKind;

use crate::error::{About, require, unusable};
use crate::{Error, Result};

/// Keys and parameters are a few thousand bytes, but the names of loci may add up to a million.
const LARGEST_TEXT: usize = 1 << 20;

/// What `parse` makes of a file, or of standard input for `-`. Errors name the file.
pub(crate) fn read<T, E: Into<Error>>(
    path: &Path,
    parse: impl FnOnce(&mut dyn Read) -> Result<T, E>,
) -> Result<T> {
    require!(
        !is_key_text(&path.to_string_lossy()),
        "the text of a private key was given where the path of a file is needed"
    );
    let parsed = match path == Path::new("-") {
        true => parse(&mut io::stdin().lock()),
        false => parse(&mut File::open(path).about(path.display())?),
    };
    parsed.about(path.display())
}

/// What `parse` makes of a small text file.
pub(super) fn read_text<T>(
    path: &Path,
    what: &str,
    parse: impl FnOnce(&str) -> Result<T>,
) -> Result<T> {
    read(path, |input| {
        let mut bytes = Vec::new();
        input.take(LARGEST_TEXT as u64).read_to_end(&mut bytes)?;
        match decode_text(&bytes) {
            Ok(text) if bytes.len() < LARGEST_TEXT && FileKind::of(&bytes).is_none() => {
                parse(&text)
            }
            _ => Err(unusable(format_args!("this is not {what}"))),
        }
    })
}

/// The first bytes of a regular file, by which its kind is told. A pipe is left unread.
pub(crate) fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(64).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// Whether this is a key file's JSON, of any scheme, sound or not.
pub(super) fn is_key_text(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains("kty") && !text.contains("filter_bits")
}
