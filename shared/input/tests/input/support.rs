//! What the other modules share.

use std::fmt::Display;
use std::fs;
use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use sigdb_input::{Collection, ReadError, Split};
use sigdb_sketch::{Overrides, Parameters, Preset, Sketch};
use tempfile::TempDir;

pub(crate) fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A new folder with files of these paths and contents.
pub(crate) fn folder_of(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, content) in files {
        let path = folder.path().join(path.as_ref());
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

/// One file, which is called `in`, as one entry.
pub(crate) fn open(content: impl AsRef<[u8]>) -> Result<Collection, ReadError> {
    Collection::from_bytes("in", content.as_ref(), Split::File)
}

/// They have their records, unless they are a table's rows.
pub(crate) fn sketches(
    files: &Collection,
    parameters: &Parameters,
) -> Result<Vec<Sketch>, ReadError> {
    let mut sketches = Vec::new();
    let keep_records = parameters.allele_naming().is_none();
    files.sketch(parameters, keep_records, &|_| (), |sketch| {
        sketches.push(sketch);
        Ok::<_, ReadError>(())
    })?;
    Ok(sketches)
}

/// Each entry as `name=bases`, with a `+` between its records.
pub(crate) fn entries(collection: &Collection) -> Result<String, ReadError> {
    let parameters = Preset::Auto.parameters(100, &Overrides::default()).unwrap();
    let show = |sketch: Sketch| {
        let records = String::from_utf8(sketch.records.unwrap()).unwrap();
        let records = records.strip_suffix('\n').unwrap().replace('\n', "+");
        format!("{}={records}", sketch.name)
    };
    let sketches = sketches(collection, &parameters)?.into_iter();
    Ok(Vec::from_iter(sketches.map(show)).join(" "))
}

/// Why a file with this content can't be surveyed.
pub(crate) fn refusal(content: impl AsRef<[u8]>) -> String {
    let surveyed = open(content).and_then(|file| file.survey(&|_| ()));
    surveyed.unwrap_err().to_string()
}

#[track_caller]
pub(crate) fn assert_says(error: impl Display, expected: &str) {
    let message = error.to_string();
    assert!(
        message.contains(expected),
        "{expected:?} is not in: {message}"
    );
}
