//! sourmash's signatures: JSON, perhaps compressed, or a zip of such files.

use std::io::{self, Read};
use std::path::Path;

use memchr::memmem;
use serde::Deserialize;
use sigdb_sketch::SEED;

use crate::archive::{self, Gauge, Member, is_plain_zip};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Start, compression};
use crate::names::Label;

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

    /// About how long the sequence is that it was made from.
    pub(crate) fn bases(&self) -> u64 {
        self.scaled().saturating_mul(self.mins.len() as u64)
    }
}

impl Signature {
    /// What the parts of one signature have in common, when a zip holds each k apart.
    pub(crate) fn identity(&self) -> (Option<String>, Option<String>) {
        (self.name.clone(), self.filename.clone())
    }

    fn whole_name(&self) -> Option<&str> {
        Some(self.name.as_deref()?.trim()).filter(|name| !name.is_empty())
    }

    fn made_from(&self) -> Option<&str> {
        Path::new(self.filename.as_deref()?).file_name()?.to_str()
    }

    /// The first word of its name, or else the name of the file that it was made from.
    pub(crate) fn name(&self) -> &str {
        let word = self
            .whole_name()
            .and_then(|name| name.split_whitespace().next());
        word.or(self.made_from()).unwrap_or("unnamed")
    }

    /// What one of its sketches could be called by. `found_in` is the file that holds it.
    pub(crate) fn label<'a>(&'a self, sketch: &MinHash, found_in: &'a str) -> Label<'a> {
        let word = self.name();
        Label {
            file: self
                .made_from()
                .filter(|&file| file != word)
                .unwrap_or(found_in),
            word: word.as_bytes(),
            header: self.whole_name().unwrap_or(word).as_bytes(),
            sketch: Some((sketch.ksize, sketch.scaled())),
        }
    }

    pub(crate) fn sketches(&self) -> usize {
        self.signatures.len()
    }

    /// Its sketches that hold the same hashes as ours: of DNA, by `scaled`, with sourmash's default seed.
    pub(crate) fn usable(&self) -> impl Iterator<Item = &MinHash> {
        self.signatures.iter().filter(|sketch| {
            self.hash_function == "0.murmur64"
                && sketch.molecule.eq_ignore_ascii_case("dna")
                && sketch.seed == u64::from(SEED)
                && sketch.max_hash > 0
        })
    }
}

/// A zip of them is recognised with the other archives.
pub(crate) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    Ok(is_json(&start.bytes).then_some(FileContent::Signatures))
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
    let mut visit = |content: &mut dyn Read| {
        let mut json = Vec::new();
        let signatures = content.read_to_end(&mut json).and_then(|_| parse(&json));
        let signatures = signatures.map_err(|cause| source.error(cause))?;
        signatures.into_iter().try_for_each(&mut each)
    };
    if !is_plain_zip(source) {
        return visit(&mut compression::open(source, &|_| ())?);
    }
    let gauge = Gauge::new(source, None);
    archive::for_each_member(source, &gauge, &mut |_, member| match member {
        Member::File(content) => {
            let content = gauge.decompress(Box::new(content));
            visit(&mut content.map_err(|cause| source.error(cause))?)
        }
        _ => Ok(()),
    })
}

/// There are none in another kind of file, such as a zip's manifest.
fn parse(json: &[u8]) -> io::Result<Vec<Signature>> {
    if !is_json(json) {
        return Ok(Vec::new());
    }
    let parsed = match json.trim_ascii_start().starts_with(b"[") {
        true => serde_json::from_slice(json),
        false => serde_json::from_slice(json).map(|signature| vec![signature]),
    };
    parsed.map_err(|error| {
        io::Error::other(format!("its signatures are truncated or damaged ({error})"))
    })
}
