//! All that the protocol needs of an encryption scheme. Nothing outside this module tells them apart.

mod bfv;
mod paillier;

use std::fmt::Debug;

use serde::{Deserialize, Serialize};
use sigdb_sketch::Filter;
use zeroize::Zeroizing;

use crate::{
    CompareError, DecryptError, EncryptError, Kernel, KeyError, KeyInfo, Progress, Scheme,
};

/// What one ciphertext of a result holds.
#[derive(Clone, Copy)]
pub(crate) struct PackShape {
    /// The bits that each sum takes.
    pub(crate) width: u32,
    pub(crate) sums: usize,
}

impl PackShape {
    /// The packs that hold `total` sums, where all but the last have this shape.
    fn filled_with(self, total: usize) -> Vec<Self> {
        let pack = |first: usize| Self {
            sums: self.sums.min(total - first),
            ..self
        };
        (0..total).step_by(self.sums).map(pack).collect()
    }
}

/// The querier's side.
pub(crate) trait SecretKey: Debug + Send + Sync {
    fn info(&self) -> KeyInfo;
    fn to_json(&self) -> Zeroizing<String>;
    fn encrypts_fast(&self) -> bool;
    /// Gives what goes in the query's header, and its ciphertexts.
    fn encrypt(
        &self,
        bits: &[bool],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<(SchemeHeader, Vec<u8>), EncryptError>;
    /// A symmetric key for one purpose in the query that has `public`, unless that is plainly another key's.
    fn derive(&self, header: &SchemeHeader, purpose: &[u8]) -> Option<Zeroizing<[u8; 32]>>;
    /// Every sum in `body`, in order. It has one ciphertext for each of `packs`.
    fn decrypt(
        &self,
        header: &SchemeHeader,
        packs: &[PackShape],
        body: &[u8],
        kernel: Kernel,
    ) -> Result<Vec<u32>, DecryptError>;
}

/// What anyone can do with a query's header.
pub(crate) trait Layout {
    fn info(&self) -> KeyInfo;
    /// The bytes of ciphertext in a query of so many slots.
    fn query_bytes(&self, slots: u32) -> u64;
    /// The bytes in one ciphertext of a query.
    fn query_ciphertext_bytes(&self) -> usize;
    fn pack_bytes(&self) -> usize;
    /// The most sums in a pack of this width, if there is such a width.
    fn capacity(&self, width: u32) -> Option<usize>;
    /// The fewest sums that [`Evaluator::sums`] puts in a full pack, for filters of so many slots.
    fn sums_per_pack(&self, slots: u32, packed: bool) -> usize;
    /// Checks the header, for ciphertexts that will come a few at a time.
    fn checker(&self, kernel: Kernel) -> Result<Box<dyn PieceChecker>, CompareError>;
    /// Checks the header and all the ciphertexts, and keeps them.
    fn evaluator(
        &self,
        slots: u32,
        body: Vec<u8>,
        kernel: Kernel,
    ) -> Result<Box<dyn Evaluator>, CompareError>;
}

pub(crate) trait PieceChecker: Send {
    /// Takes some whole ciphertexts.
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError>;
    fn finish(&self) -> Result<(), CompareError>;
}

/// The owner's side.
pub(crate) trait Evaluator: Send + Sync {
    /// The memory that it takes.
    fn bytes(&self) -> u64;
    /// Each filter's intersection, in order: the shapes of the packs, and their ciphertexts, fit to
    /// be sent. Unless `packed`, a pack holds as few intersections as the scheme can.
    fn sums(
        &self,
        filters: &[&Filter],
        packed: bool,
        progress: &dyn Progress,
    ) -> Result<(Vec<PackShape>, Vec<u8>), CompareError>;
}

/// The part of a header that is the scheme's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "scheme", rename_all = "lowercase")]
pub(crate) enum SchemeHeader {
    Paillier(paillier::Header),
    Bfv(bfv::Header),
}

impl SchemeHeader {
    pub(crate) fn layout(&self) -> &dyn Layout {
        match self {
            Self::Paillier(header) => header,
            Self::Bfv(header) => header,
        }
    }

    /// What a result repeats of it.
    pub(crate) fn echo(&self) -> Self {
        match self {
            Self::Paillier(header) => Self::Paillier(header.without_proof()),
            Self::Bfv(_) => self.clone(),
        }
    }
}

pub(crate) fn generate(scheme: Scheme, bits: Option<u32>) -> Result<Box<dyn SecretKey>, KeyError> {
    match (scheme, bits) {
        (Scheme::Paillier, _) => paillier::generate(bits),
        (Scheme::Bfv, None) => Ok(Box::new(sigdb_bfv::Key::generate())),
        (Scheme::Bfv, Some(_)) => Err(KeyError::Bfv(
            "its parameters are fixed, so it takes no size",
        )),
    }
}

pub(crate) fn from_json(text: &str) -> Result<Box<dyn SecretKey>, KeyError> {
    match text.contains(bfv::KEY_TYPE) {
        true => bfv::from_json(text),
        false => Ok(Box::new(sigdb_paillier::PrivateKey::from_json(text)?)),
    }
}
