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
/// What sealing adds.
pub(crate) const SEAL_BYTES: usize = NONCE + 16;
const SEALED: usize = PLAIN + SEAL_BYTES;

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

        let sealed = seal(key, &plain, &bound_to(parameters, digest));
        Base64Url(sealed.try_into().expect("the sizes are fixed"))
    }

    pub(crate) fn open(
        sealed: &SealedNote,
        key: &[u8; 32],
        parameters: &Parameters,
        digest: &QueryDigest,
    ) -> Option<Self> {
        let plain = unseal(key, &sealed.0, &bound_to(parameters, digest))?;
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

pub(crate) fn seal(key: &[u8; 32], msg: &[u8], aad: &[u8]) -> Vec<u8> {
    let nonce: [u8; NONCE] = random();
    let sealed = ChaCha20Poly1305::new(key.into()).encrypt(&nonce.into(), Payload { msg, aad });
    [&nonce[..], &sealed.expect("a note is short")].concat()
}

pub(crate) fn unseal(key: &[u8; 32], sealed: &[u8], aad: &[u8]) -> Option<Vec<u8>> {
    let (nonce, msg) = sealed.split_first_chunk::<NONCE>()?;
    let cipher = ChaCha20Poly1305::new(key.into());
    cipher.decrypt(nonce.into(), Payload { msg, aad }).ok()
}

/// Bytes from the operating system. A generator in this process would repeat them in each child of a fork.
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    UnwrapErr(SysRng).fill_bytes(&mut bytes);
    bytes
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_is_cut_and_leaves_the_composition_whole() {
        let parameters = sigdb_sketch::Preset::default().parameters(1_000, &Default::default());
        let (parameters, key, digest) = (parameters.unwrap(), [1; 32], Base64Url([2; 32]));
        let note = QueryCounts {
            name: "n".repeat(PLAIN),
            magnitude: [7, 0],
            composition: Composition::from_bytes(std::array::from_fn(|_| 3)),
        };
        let sealed = note.seal(&key, &parameters, &digest);
        let opened = QueryCounts::open(&sealed, &key, &parameters, &digest).unwrap();
        assert_eq!(opened.composition, note.composition);
        assert_eq!(
            opened.name.len(),
            PLAIN - 5 - note.composition.to_bytes().len()
        );
    }
}
