//! What a scheme must do, step by step.
//!
//! | who | trait | from | to |
//! |---|---|---|---|
//! | querier | [`SecretKey::encrypt`] | one bit for each slot | a header, and the query's *body* of ciphertexts |
//! | anyone | [`Layout`] | a header | the sizes of bodies |
//! | owner | [`PieceChecker`] | a body, as it arrives | whether to accept it |
//! | owner | [`Evaluator`] | a body, and a chunk of entries | *packs*: the result's ciphertexts, each with one sum or more |
//! | querier | [`SecretKey::decrypt`] | packs | each entry's intersection: a sum for each section of its filter |
//!
//! The callers do the rest: framing, checksums, the sealed note, labels and scores. Neither party
//! trusts the other, so no bytes may make a method panic, or use more memory than their length calls for.

use std::fmt::Debug;

use sigdb_database::Chunk;
use zeroize::Zeroizing;

use super::SchemeHeader;
use crate::{CompareError, DecryptError, EncryptError, Kernel, KeyInfo, Progress};

/// What one pack, which is one ciphertext of a result, holds.
#[derive(Clone, Copy)]
pub(crate) struct PackShape {
    /// The bits that each sum takes. No honest sum overflows them.
    pub(crate) width: u32,
    /// How many sums it holds, for so many consecutive entries, or sections of entries.
    pub(crate) sums: usize,
}

impl PackShape {
    /// The packs that hold `total` sums, where all but the last have this shape.
    pub(super) fn filled_with(self, total: usize) -> Vec<Self> {
        let pack = |first: usize| Self {
            sums: self.sums.min(total - first),
            ..self
        };
        (0..total).step_by(self.sums).map(pack).collect()
    }
}

/// The querier's private key, and all that is done with it.
///
/// Its `Debug` shows no secret, and it wipes itself when dropped. It keeps no state between calls:
/// the key's file and a result are all that decrypting gets, perhaps years later.
pub(crate) trait SecretKey: Debug + Send + Sync {
    /// What anyone may know of the key, with a fingerprint by which people tell keys apart.
    fn info(&self) -> KeyInfo;

    /// The text of its file, from which [`Key::from_json`](crate::Key::from_json) gives the same key.
    ///
    /// It is one JSON object with a `kty` key, by which commands know a key given in the wrong
    /// place. `sigdb_runtime::redact` must know the shape of its secret values.
    fn to_json(&self) -> Zeroizing<String>;

    /// False if this key encrypts far more slowly than a fresh one would. The user is told.
    fn encrypts_fast(&self) -> bool {
        true
    }

    /// Encrypts a filter's slots, and gives the query's header and body.
    ///
    /// May assume a number of `bits` that `Parameters` allows. Must ensure:
    /// - The body has [`Layout::query_bytes`] bytes, and passes the owner's checks.
    /// - The randomness is fresh, and neither the output nor the time taken tells anything of the bits.
    /// - The fractions given to `progress` add up to 1.
    ///
    /// Fails only if work with the key fails a check of its own, which may not depend on the bits,
    /// or if `progress` says to stop. A scheme that takes under a second need not ask it.
    fn encrypt(
        &self,
        bits: &[bool],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<(SchemeHeader, Vec<u8>), EncryptError>;

    /// A symmetric key for one `purpose`, such as sealing the querier's note to itself.
    ///
    /// Must give the same for a header from [`Self::encrypt`] and for its [`SchemeHeader::echo`], and
    /// one that nobody without the private key can guess. For a header that was altered or is another
    /// key's, it gives `None` or an unrelated key, so that the note doesn't open.
    fn derive(&self, header: &SchemeHeader, purpose: &[u8]) -> Option<Zeroizing<[u8; 32]>>;

    /// A secret for one `purpose` in the search by threshold with this id. Nobody without the private key can guess it.
    fn derive_for(&self, id: &[u8; 32], purpose: &[u8]) -> Zeroizing<[u8; 32]>;

    /// Decrypts a result's body, and gives each pack's sums in order, without any padding.
    ///
    /// May assume that the note opened under `header` for so many `slots`, that every pack is within
    /// [`Layout::capacity`], and that `body` has [`Layout::pack_bytes`] for each. It may not assume
    /// that the owner made those bytes honestly. Must give exactly as many sums as `packs` say, or
    /// else [`DecryptError::Impossible`]. The caller checks that the sums could be intersections.
    ///
    /// A slow scheme reports to `progress`, and gives [`DecryptError::Stopped`] if that says to stop.
    fn decrypt(
        &self,
        header: &SchemeHeader,
        slots: u32,
        packs: &[PackShape],
        body: &[u8],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Vec<u32>, DecryptError>;
}

/// What a scheme's header says of the bytes that follow it, and the way in to the owner's side.
///
/// The header has been parsed and nothing more. The sizes must be cheap to work out, and depend on
/// the header and the arguments alone: a job is refused or charged by them before its body is read.
pub(crate) trait Layout {
    /// What the header shows of its key.
    fn info(&self) -> KeyInfo;

    /// The length of the body of a query with so many slots: a multiple of [`Self::piece_unit`].
    fn query_bytes(&self, slots: u32) -> u64;

    /// The fewest bytes of a query that can be checked on their own, such as one ciphertext. Never 0.
    fn piece_unit(&self) -> usize;

    /// The length of each pack in a result.
    fn pack_bytes(&self, slots: u32) -> usize;

    /// The most sums of `width` bits that a pack holds, or `None` if the scheme has no such width.
    fn capacity(&self, slots: u32, width: u32) -> Option<usize>;

    /// The fewest sums that [`Evaluator::sums`] puts in any pack but its last, for filters of so many
    /// slots. At least 1. It bounds a result's size before the work is done.
    fn sums_per_pack(&self, slots: u32, packed: bool) -> usize;

    /// Whether a result lists handles as bytes, where JSON would be much of its size. This is part of
    /// the format, so it can never change for a scheme.
    fn lists_handles_compactly(&self) -> bool {
        false
    }

    /// Whether [`Evaluator::sums`] is quicker for a chunk that comes with its hints.
    fn uses_hints(&self) -> bool {
        false
    }

    /// Whether a chunk takes about as long to read as to score, so that the two should overlap. That
    /// takes the memory for several chunks, and for the work on each.
    fn keeps_up_with_a_disk(&self) -> bool {
        false
    }

    /// About how many entries make a second's work, with their hints or without, for a scheme so
    /// quick that a chunk is too little for a task. By default each chunk is a task.
    fn entries_per_task(&self, _slots: u32, _hinted: bool) -> usize {
        1
    }

    /// Checks the header, and gives a checker for a body that is too large to hold at once.
    ///
    /// Together they must refuse exactly the queries that [`Self::evaluator`] refuses. Intake charges
    /// for a query that passes here, and a searcher then calls that.
    fn checker(&self, slots: u32, kernel: Kernel) -> Result<Box<dyn PieceChecker>, CompareError>;

    /// Checks the header and the whole body, and keeps the body in the form that is quickest to add.
    ///
    /// May assume that `body` has [`Self::query_bytes`] bytes. Must give [`CompareError::Refused`] for
    /// any key or ciphertext under which [`Evaluator::sums`] could not keep its promises.
    fn evaluator(
        &self,
        slots: u32,
        body: Vec<u8>,
        kernel: Kernel,
    ) -> Result<Box<dyn Evaluator>, CompareError>;
}

/// The owner's checks on a query's body, a piece at a time, in memory that doesn't grow with it.
pub(crate) trait PieceChecker: Send {
    /// Takes the next ciphertexts. May assume a multiple of [`Layout::piece_unit`] bytes, perhaps none.
    /// It may refuse a bad one now, or leave that to [`Self::finish`].
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError>;

    /// Refuses the query if any ciphertext was bad. May assume that all of them have been given.
    fn finish(&self) -> Result<(), CompareError> {
        Ok(())
    }
}

/// A checked query in the owner's hands. It is used for chunk after chunk, from several threads.
pub(crate) trait Evaluator: Send + Sync {
    /// The bytes of memory that it holds. A searcher bounds its cache by this.
    fn bytes(&self) -> u64;

    /// For each section of each entry's filter, the encrypted sum of the query's bits over its set
    /// slots. Gives the packs' shapes and their ciphertexts, with the sums entry by entry.
    ///
    /// May assume that every filter has the query's number of slots, and that any hints are those
    /// filters' own. It may not assume that the query holds only zeros and ones, since no check can
    /// tell. Must ensure:
    /// - An honest query gets exact sums.
    /// - Every pack is re-randomised, from nothing that the querier chose, so that it doesn't show
    ///   which ciphertexts went into it.
    /// - All of a plaintext but its sums is masked or dropped, so that a cheat learns little more
    ///   than `width` bits for each sum.
    /// - Unless `packed`, as few sums as the scheme can manage are masked together: a cheat can aim
    ///   all their bits at one entry.
    /// - The fractions given to `progress` add up to 1, and once that says to stop, the work soon ends
    ///   with [`CompareError::Stopped`].
    fn sums(
        &self,
        chunk: &Chunk,
        packed: bool,
        progress: &dyn Progress,
    ) -> Result<(Vec<PackShape>, Vec<u8>), CompareError>;
}
