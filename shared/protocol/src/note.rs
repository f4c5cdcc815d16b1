//! The querier's note to itself, which the owner carries back unread.
//!
//! Sealed, it is a 12-byte nonce, then under ChaCha20-Poly1305 each section's magnitude (4 bytes,
//! big-endian), the name's length (1 byte), the name and the composition, all padded with zeros to
//! 260 bytes, then the 16-byte tag.

use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{ChaCha20Poly1305, KeyInit};
use rand::Rng;
use rand::rand_core::UnwrapErr;
use rand::rngs::SysRng;
use sigdb_sketch::{Ambiguous, Composition, Parameters, Strand};

use crate::base64url::Base64Url;

pub(crate) const PURPOSE: &[u8] = b"sigdb note 1";
const NONCE: usize = 12;
const PLAIN: usize = 260;
const SEALED: usize = NONCE + PLAIN + 16;

pub(crate) type SealedNote = Base64Url<SEALED>;
/// SHA-256 of a query's ciphertexts.
pub(crate) type QueryDigest = Base64Url<32>;

/// A count of slots in the first [section](sigdb_sketch::Parameters::sections) of a filter, and in the
/// second. Where there is only one section, the second count is 0.
pub type BySection = [u32; 2];

/// What a query's note to itself says of its sample.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct QueryCounts {
    /// The sample's name.
    pub name: String,
    /// The set slots in its filter.
    pub magnitude: BySection,
    /// The kinds of k-mer in it, by which p-values allow for a skewed or repetitive sequence. The
    /// default is all zeros, as padding is. So a note that was sealed with none opens with that.
    pub composition: Composition,
}

impl QueryCounts {
    /// A name that is too long is cut, since the size must not depend on it.
    pub(crate) fn seal(
        &self,
        key: &[u8; 32],
        parameters: &Parameters,
        digest: &QueryDigest,
    ) -> SealedNote {
        let magnitudes = &self.magnitude[..parameters.sections().len()];
        let mut plain = Vec::from_iter(magnitudes.iter().flat_map(|set| set.to_be_bytes()));
        let composition = (!parameters.has_loci()).then(|| self.composition.to_bytes());
        let room = PLAIN - plain.len() - 1 - composition.map_or(0, |bytes| bytes.len());
        let name = &self.name[..self.name.floor_char_boundary(room)];
        plain.push(name.len() as u8);
        plain.extend(name.as_bytes());
        plain.extend(composition.iter().flatten());
        plain.resize(PLAIN, 0);

        // A generator in this process would repeat the nonce in each child of a fork.
        let mut nonce = [0; NONCE];
        UnwrapErr(SysRng).fill_bytes(&mut nonce);
        let payload = Payload {
            msg: &plain,
            aad: &bound_to(parameters, digest),
        };
        let sealed = ChaCha20Poly1305::new(key.into())
            .encrypt(&nonce.into(), payload)
            .expect("the note is short");
        let sealed = [&nonce[..], &sealed].concat();
        Base64Url(sealed.try_into().expect("the sizes are fixed"))
    }

    pub(crate) fn open(
        sealed: &SealedNote,
        key: &[u8; 32],
        parameters: &Parameters,
        digest: &QueryDigest,
    ) -> Option<Self> {
        let (nonce, msg) = sealed.0.split_first_chunk::<NONCE>()?;
        let payload = Payload {
            msg,
            aad: &bound_to(parameters, digest),
        };
        let plain = ChaCha20Poly1305::new(key.into())
            .decrypt(nonce.into(), payload)
            .ok()?;
        let (magnitudes, rest) = plain.split_at(4 * parameters.sections().len());
        let (&len, rest) = rest.split_first()?;
        let (name, rest) = rest.split_at_checked(len.into())?;
        let composition = rest.first_chunk().copied().map(Composition::from_bytes);
        let magnitude = |section: usize| magnitudes.as_chunks::<4>().0.get(section).copied();
        Some(Self {
            name: String::from_utf8_lossy(name).into_owned(),
            composition: composition.unwrap_or_default(),
            magnitude: [0, 1].map(|section| magnitude(section).map_or(0, u32::from_be_bytes)),
        })
    }
}

/// The parameters as seven big-endian 64-bit numbers, then the digest, and then a line for each
/// parameter that only loci have: its name, a space and its value.
fn bound_to(parameters: &Parameters, digest: &QueryDigest) -> Vec<u8> {
    let numbers = [
        parameters.k() as u64,
        parameters.scaled(),
        parameters.filter_bits().into(),
        parameters.hashes().into(),
        parameters.max_bases().unwrap_or(0),
        (parameters.strand() == Strand::Forward).into(),
        (parameters.ambiguous() == Ambiguous::Keep).into(),
    ];
    let of_loci = parameters
        .named()
        .into_iter()
        .filter(|(name, _)| Parameters::NAMES_FOR_LOCI.contains(name));
    numbers
        .into_iter()
        .flat_map(u64::to_be_bytes)
        .chain(digest.0)
        .chain(of_loci.flat_map(|(name, value)| format!("{name} {value}\n").into_bytes()))
        .collect()
}
