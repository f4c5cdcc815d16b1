//! Filters from signatures: the files in which sourmash, another tool, keeps a sample of a
//! sequence's k-mer hashes. It hashes as we do, so a signature can stand in for its sequence. One
//! signature may hold several samples, which sourmash calls sketches, at different k or `scaled`.

use std::collections::BTreeMap;

use crate::kmers::max_hash;
use crate::read::Source;
use crate::read::signatures::{self, MinHash};
use crate::{Ambiguous, Parameters, ReadError, Strand};

/// What the signatures of one k are like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) sketches: u64,
    /// The largest `scaled` among them.
    pub(crate) scaled: u64,
    /// An estimate of the bases in the longest sequence that they were made from.
    pub(crate) longest: u64,
}

/// Adds a file's signatures to the tallies by k.
pub(crate) fn tally(source: &Source, by_k: &mut BTreeMap<u64, Tally>) -> Result<(), ReadError> {
    let mut any = false;
    signatures::for_each(source, |signature| {
        for sketch in signature.usable() {
            let tally = by_k.entry(sketch.ksize).or_default();
            tally.sketches += 1;
            tally.scaled = tally.scaled.max(sketch.scaled());
            tally.longest = tally
                .longest
                .max(sketch.scaled().saturating_mul(sketch.mins.len() as u64));
            any = true;
        }
        Ok::<_, ReadError>(())
    })?;
    any.then_some(())
        .ok_or_else(|| ReadError::Signature(source.path.clone(), format!("it has {NONE_USABLE}")))
}

const NONE_USABLE: &str =
    "no sketch of DNA made with scaled and seed 42; protein and num sketches can't be used";

/// The sketches found under one name. They may be one signature's, since a zip stores each sketch
/// apart, or belong to several signatures that share the name.
#[derive(Default)]
struct Seen {
    name: String,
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

/// Gives `each` the name of every signature of a file, and its sketch that suits the parameters.
/// Fails if a signature has no such sketch.
pub(crate) fn for_each_suited<E: From<ReadError>>(
    source: &Source,
    parameters: &Parameters,
    mut each: impl FnMut(String, &MinHash) -> Result<(), E>,
) -> Result<(), E> {
    let error = |reason: String| ReadError::Signature(source.path.clone(), reason);
    if (
        parameters.strand(),
        parameters.ambiguous(),
        parameters.max_bases(),
    ) != (Strand::Canonical, Ambiguous::Skip, None)
    {
        return Err(error("signatures hold canonical k-mers of whole sequences, so they suit only --preset auto without --max-bases".into()).into());
    }
    let (k, scaled) = (parameters.k() as u64, parameters.scaled());
    // sourmash's versions round max_hash differently, by far less than one hash's share.
    let suits = |sketch: &&MinHash| {
        sketch.ksize == k && (sketch.scaled() <= scaled || sketch.max_hash >= max_hash(scaled))
    };

    let mut seen = BTreeMap::<_, Seen>::new();
    signatures::for_each(source, |signature| {
        let seen = seen.entry(signature.identity()).or_default();
        seen.name = signature.name();
        let Some(sketch) = signature.usable().find(suits) else {
            seen.unsuited.extend(signature.usable().map(Outline::of));
            return Ok(());
        };
        let outline = Outline::of(sketch);
        let again = seen
            .used
            .iter()
            .any(|used| used.is_of_same_sequence(&outline) && used.scaled != outline.scaled);
        seen.used.push(outline);
        if again {
            Ok(())
        } else {
            each(signature.name(), sketch)
        }
    })?;

    let lost = |seen: &Seen| {
        let covered = |other: &Outline| {
            other.k != k || seen.used.iter().any(|used| used.is_of_same_sequence(other))
        };
        seen.used.is_empty() || !seen.unsuited.iter().all(covered)
    };
    let Some(Seen { name, unsuited, .. }) = seen.into_values().find(lost) else {
        return Ok(());
    };
    let others = Vec::from_iter(
        unsuited
            .iter()
            .map(|other| format!("k={},scaled={}", other.k, other.scaled)),
    );
    let has = if others.is_empty() {
        NONE_USABLE.into()
    } else {
        others.join(" and ")
    };
    Err(error(format!("the signature {name} has {has}, but k={k} with scaled at most {scaled} is needed: sourmash sketch dna -p k={k},scaled={scaled}")).into())
}
