//! Choosing from each signature the sketch that suits the parameters.

use std::collections::BTreeMap;
use std::path::PathBuf;

use sigdb_sketch::{Parameters, max_hash};

use super::json::{self, MinHash, Signature};
use crate::error::ReadError;
use crate::file::Source;

pub(crate) fn none_usable(source: &Source) -> ReadError {
    source.unsuited(format!("it has {NONE_USABLE}"))
}

const NONE_USABLE: &str =
    "no sketch of DNA made with scaled and seed 42; protein and num sketches can't be used";

/// The sketches found under one name. They may be one signature's, since a zip stores each sketch
/// apart, or belong to several signatures that share the name.
#[derive(Default)]
struct Namesakes {
    name: String,
    /// The last file that had one.
    path: PathBuf,
    /// How many of `used` are from earlier files.
    earlier: usize,
    /// How many were not used, of any kind.
    others: u64,
    used: Vec<Outline>,
    unsuited: Vec<Outline>,
}

/// Enough of a sketch to tell whether another is of the same sequence.
struct Outline {
    k: u64,
    scaled: u64,
    least_hashes: Vec<u64>,
}

impl Outline {
    fn of(sketch: &MinHash) -> Self {
        // sourmash writes them in order.
        let least_hashes = sketch.mins.iter().copied().take(64).collect();
        Self {
            k: sketch.ksize,
            scaled: sketch.scaled(),
            least_hashes,
        }
    }

    /// `scaled` only cuts off the larger hashes, so at one k all sketches of a sequence start with
    /// the same smallest ones.
    fn is_of_same_sequence(&self, other: &Self) -> bool {
        let mut pairs = self.least_hashes.iter().zip(&other.least_hashes);
        pairs.all(|(ours, theirs)| ours == theirs)
    }
}

/// Picks from each signature the sketch that suits some parameters. A signature's sketches may be in
/// several files, so only the end shows which have none.
pub(crate) struct Choice<'a> {
    parameters: &'a Parameters,
    seen: BTreeMap<(Option<String>, Option<String>), Namesakes>,
}

impl<'a> Choice<'a> {
    pub(crate) fn new(parameters: &'a Parameters) -> Self {
        Self {
            parameters,
            seen: BTreeMap::new(),
        }
    }

    /// Gives `each` every signature of a file that has a sketch that suits, and that sketch.
    pub(crate) fn for_each_suited<E: From<ReadError>>(
        &mut self,
        source: &Source,
        mut each: impl FnMut(&Signature, &MinHash) -> Result<(), E>,
    ) -> Result<(), E> {
        let (k, scaled) = (self.parameters.k() as u64, self.parameters.scaled());
        // sourmash's versions round max_hash differently, by far less than one hash's share.
        let suits = |sketch: &&MinHash| {
            sketch.ksize == k && (sketch.scaled() <= scaled || sketch.max_hash >= max_hash(scaled))
        };

        json::for_each(source, |signature| {
            let seen = self.seen.entry(signature.identity()).or_default();
            if seen.path != source.path {
                (seen.name, seen.path) = (signature.name().into(), source.path.clone());
                seen.earlier = seen.used.len();
            }
            seen.others += signature.sketches() as u64;
            let Some(sketch) = signature.usable().find(suits) else {
                seen.unsuited.extend(signature.usable().map(Outline::of));
                return Ok(());
            };
            let outline = Outline::of(sketch);
            let again = seen.used[seen.earlier..]
                .iter()
                .any(|used| used.is_of_same_sequence(&outline) && used.scaled != outline.scaled);
            seen.used.push(outline);
            if again {
                return Ok(());
            }
            seen.others -= 1;
            each(&signature, sketch)
        })
    }

    /// Gives how many sketches were passed over, as for another k. Fails if a signature has none that suits.
    pub(crate) fn finish(self) -> Result<u64, ReadError> {
        let (k, scaled) = (self.parameters.k() as u64, self.parameters.scaled());
        let others = |seen: Namesakes| {
            let is_used = |other| seen.used.iter().any(|used| used.is_of_same_sequence(other));
            let mut unsuited = seen.unsuited.iter();
            if !seen.used.is_empty() && unsuited.all(|other| other.k != k || is_used(other)) {
                return Ok(seen.others);
            }
            let describe = |other: &Outline| format!("k={},scaled={}", other.k, other.scaled);
            let has = Vec::from_iter(seen.unsuited.iter().map(describe)).join(" and ");
            let (name, has) = (seen.name, if has.is_empty() { NONE_USABLE } else { &has });
            let reason = format!(
                "the signature {name} has {has}, but k={k} with scaled at most {scaled} is needed: sourmash sketch dna -p k={k},scaled={scaled}"
            );
            Err(ReadError::Unsuited(seen.path, reason))
        };
        self.seen.into_values().map(others).sum()
    }
}
