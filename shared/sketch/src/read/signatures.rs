//! sourmash's signatures: JSON, perhaps compressed, or a zip of such files.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use memchr::memmem;
use serde::Deserialize;
use zip::ZipArchive;

use super::{Content, ReadError, Source, Start, decode};
use crate::kmers::SEED;

const ZIP: &[u8] = b"PK\x03\x04";

/// One sequence's samples of hashes, which sourmash calls sketches, at any number of k.
#[derive(Deserialize)]
pub(crate) struct Signature {
    name: Option<String>,
    filename: Option<String>,
    hash_function: String,
    signatures: Vec<MinHash>,
}

/// One sample: the hashes in `mins`, and perhaps how often each was seen, in `abundances`.
#[derive(Deserialize)]
pub(crate) struct MinHash {
    pub(crate) ksize: u64,
    seed: u64,
    /// No larger hash was kept. It is 0 for a sketch of a fixed number of hashes, which we can't
    /// use.
    pub(crate) max_hash: u64,
    molecule: String,
    pub(crate) mins: Vec<u64>,
    pub(crate) abundances: Option<Vec<u64>>,
}

impl MinHash {
    pub(crate) fn scaled(&self) -> u64 {
        (u64::MAX as f64 / self.max_hash as f64).round() as u64
    }
}

impl Signature {
    /// What the parts of one signature have in common, when a zip holds each k apart.
    pub(crate) fn identity(&self) -> (Option<String>, Option<String>) {
        (self.name.clone(), self.filename.clone())
    }

    /// The first word of its name, or else the name of the file that it was made from.
    pub(crate) fn name(&self) -> String {
        let word = self
            .name
            .as_deref()
            .and_then(|name| name.split_whitespace().next());
        let file = self
            .filename
            .as_deref()
            .and_then(|path| Path::new(path).file_name()?.to_str());
        word.or(file).unwrap_or("unnamed").to_owned()
    }

    /// Its sketches that hold the same hashes as ours: of DNA, by `scaled`, with sourmash's default seed.
    pub(crate) fn usable(&self) -> impl Iterator<Item = &MinHash> {
        let usable = |sketch: &&MinHash| {
            sketch.molecule.eq_ignore_ascii_case("dna")
                && sketch.seed == u64::from(SEED)
                && sketch.max_hash > 0
        };
        self.signatures
            .iter()
            .filter(usable)
            .filter(|_| self.hash_function == "0.murmur64")
    }
}

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<Content>, ReadError> {
    let has_signatures = |zip: ZipArchive<_>| {
        zip.file_names()
            .any(|name| name.is_ok_and(|name| name.contains(".sig")))
    };
    let found = match start.begins(ZIP) {
        true => start
            .source
            .open()
            .is_ok_and(|file| ZipArchive::new(BufReader::new(file)).map_or(true, has_signatures)),
        false => is_json(&start.bytes),
    };
    Ok(found.then_some(Content::Signatures))
}

fn is_json(start: &[u8]) -> bool {
    let has = |key: &str| memmem::find(start, key.as_bytes()).is_some();
    matches!(start.trim_ascii_start(), [b'[' | b'{', ..])
        && (has("\"sourmash_signature\"") || has("\"hash_function\""))
}

/// Gives `each` every signature of a file. Of a zip, one member is in memory at a time.
pub(crate) fn for_each<E: From<ReadError>>(
    source: &Source,
    mut each: impl FnMut(Signature) -> Result<(), E>,
) -> Result<(), E> {
    let error = |cause| source.error(cause);
    let mut file = BufReader::new(source.open().map_err(error)?);
    if !file.fill_buf().map_err(error)?.starts_with(ZIP) {
        return text(file)
            .and_then(|json| parse(&json))
            .map_err(error)?
            .into_iter()
            .try_for_each(each);
    }
    let damaged = |cause| {
        source.error(io::Error::other(format!(
            "its zip data is truncated or damaged ({cause})"
        )))
    };
    let mut zip = ZipArchive::new(file).map_err(damaged)?;
    for index in 0..zip.len() {
        let member = text(zip.by_index(index).map_err(damaged)?).map_err(error)?;
        if is_json(&member) {
            parse(&member)
                .map_err(error)?
                .into_iter()
                .try_for_each(&mut each)?;
        }
    }
    Ok(())
}

fn text(bytes: impl Read) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    decode::text(Box::new(bytes))?
        .read_to_end(&mut text)
        .map(|_| text)
}

fn parse(json: &[u8]) -> io::Result<Vec<Signature>> {
    let parsed = match json.trim_ascii_start().starts_with(b"[") {
        true => serde_json::from_slice(json),
        false => serde_json::from_slice(json).map(|signature| vec![signature]),
    };
    parsed.map_err(|error| {
        io::Error::other(format!("its signatures are truncated or damaged ({error})"))
    })
}
