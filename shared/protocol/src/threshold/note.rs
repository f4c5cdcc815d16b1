//! The querier's note to itself, which the owner carries back unread. With it, the key alone opens a result.

use sigdb_sketch::{Gate, Sketch};
use sigdb_threshold::Opener;
use zeroize::Zeroizing;

use super::gate_digest;
use crate::Key;
use crate::note::{SEAL_BYTES, seal, unseal};

const PURPOSE: &[u8] = b"sigdb threshold note 1";
/// The room for a text: its length in a byte, the text, and zeros.
const TEXT_BYTES: usize = 256;

pub(super) struct Note {
    pub(super) opener: Zeroizing<[u8; Opener::SECRET_BYTES]>,
    pub(super) name: String,
    pub(super) not_judged: Option<String>,
    /// See [`Sketch::as_sample`].
    pub(super) sample: Zeroizing<Vec<u8>>,
}

impl Note {
    /// Its length when it is sealed, which is the same for every sample.
    pub(super) fn sealed_bytes(gate: &Gate) -> usize {
        Opener::SECRET_BYTES + 2 * TEXT_BYTES + 2 * gate.parameters().record_bytes() + SEAL_BYTES
    }

    pub(super) fn new(gate: &Gate, sample: &Sketch, opener: &Opener) -> Self {
        Self {
            opener: opener.secret(),
            name: sample.name.clone(),
            not_judged: gate.why_unjudged(&sample.filter),
            sample: Zeroizing::new(sample.as_sample(gate.parameters())),
        }
    }

    /// It opens only for the query with this id, and under this gate.
    pub(super) fn seal(&self, key: &Key, id: &[u8; 32], gate: &Gate) -> Vec<u8> {
        let [name, not_judged] =
            [&self.name, self.not_judged.as_deref().unwrap_or("")].map(|text| {
                let text = &text[..text.floor_char_boundary(TEXT_BYTES - 1)];
                let mut padded = [&[text.len() as u8], text.as_bytes()].concat();
                padded.resize(TEXT_BYTES, 0);
                padded
            });
        let plain = Zeroizing::new([&self.opener[..], &name, &not_judged, &self.sample].concat());
        seal(&key.0.derive_for(id, PURPOSE), &plain, &gate_digest(gate).0)
    }

    pub(super) fn open(sealed: &[u8], key: &Key, id: &[u8; 32], gate: &Gate) -> Option<Self> {
        let plain = unseal(&key.0.derive_for(id, PURPOSE), sealed, &gate_digest(gate).0);
        let plain = Zeroizing::new(plain?);
        let (opener, rest) = plain.split_first_chunk()?;
        let (texts, sample) = rest.split_at_checked(2 * TEXT_BYTES)?;
        let [name, not_judged] = [0, TEXT_BYTES].map(|start| {
            String::from_utf8_lossy(&texts[start + 1..][..texts[start].into()]).into_owned()
        });
        Some(Self {
            opener: Zeroizing::new(*opener),
            name,
            not_judged: Some(not_judged).filter(|reason| !reason.is_empty()),
            sample: Zeroizing::new(sample.into()),
        })
    }
}
