//! The keys of BFV and LWE. Each is 32 random bytes, from which a query's secrets are derived with
//! the nonce in its header.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::Deserialize;
use zeroize::Zeroizing;

use super::header::{BfvHeader, LweHeader};
use super::{PackShape, SchemeHeader, SecretKey, bfv, lwe};
use crate::base64url::Base64Url;
use crate::{DecryptError, EncryptError, Kernel, KeyInfo, Progress};

#[derive(Debug)]
pub(super) enum SeededKey {
    Bfv(sigdb_bfv::Key),
    Lwe(sigdb_lwe::Key),
}

impl SeededKey {
    /// The key that `from_seed` makes of the bytes in a file's text, or why there is none.
    pub(super) fn parse(
        text: &str,
        from_seed: fn(&[u8; 32]) -> Self,
    ) -> Result<Self, &'static str> {
        #[derive(Deserialize)]
        struct File {
            format: u64,
            #[serde(default)]
            k: Zeroizing<String>,
            #[serde(default)]
            kid: String,
        }
        // The parser's own message could quote the key.
        let file: File = serde_json::from_str(text).map_err(|_| "its JSON is damaged")?;
        if file.format != 1 {
            return Err("its format is newer than this sigdb knows; upgrade sigdb");
        }
        let bytes = Zeroizing::new(BASE64_URL_SAFE_NO_PAD.decode(&*file.k).unwrap_or_default());
        let key = bytes[..].try_into().ok().map(from_seed);
        key.filter(|key| key.fingerprint() == file.kid)
            .ok_or("it is damaged: k doesn't match kid")
    }

    fn shown(&self) -> KeyInfo {
        match self {
            Self::Bfv(_) => bfv::INFO,
            Self::Lwe(_) => lwe::INFO,
        }
    }

    /// By which people tell keys apart, and a damaged key file is noticed. It tells nothing of the key.
    fn fingerprint(&self) -> String {
        let purpose = format!("sigdb {} fingerprint 1", self.shown().scheme);
        let tag = self.derive_for(&[0; 32], purpose.as_bytes());
        tag[..8].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

impl SecretKey for SeededKey {
    fn info(&self) -> KeyInfo {
        KeyInfo {
            key_fingerprint: Some(self.fingerprint()),
            ..self.shown()
        }
    }

    fn to_json(&self) -> Zeroizing<String> {
        let (kty, seed) = match self {
            Self::Bfv(key) => (bfv::KEY_TYPE, key.as_bytes()),
            Self::Lwe(key) => (lwe::KEY_TYPE, key.as_bytes()),
        };
        let k = Zeroizing::new(BASE64_URL_SAFE_NO_PAD.encode(seed));
        let before = format!("{{\"kty\": {kty}, \"format\": 1, \"k\": \"");
        let after = format!("\", \"kid\": \"{}\"}}\n", self.fingerprint());
        // This allocates once. Growing would leave a copy of the secret behind.
        Zeroizing::new([before.as_str(), &k, &after].concat())
    }

    fn encrypt(
        &self,
        bits: &[bool],
        _: Kernel,
        progress: &dyn Progress,
    ) -> Result<(SchemeHeader, Vec<u8>), EncryptError> {
        let query = match self {
            Self::Bfv(key) => {
                let (nonce, body) = key.encrypt_bits(bits);
                let nonce = Base64Url(nonce);
                (SchemeHeader::Bfv(BfvHeader { nonce }), body)
            }
            Self::Lwe(key) => {
                let encrypted = key.encrypt_bits(bits);
                let (nonce, body) = encrypted.map_err(|_| EncryptError::FilterSize)?;
                let nonce = Base64Url(nonce);
                (SchemeHeader::Lwe(LweHeader { nonce }), body)
            }
        };
        progress.advance(1.0);
        Ok(query)
    }

    /// It depends on the nonce, so a result with another nonce has a note that doesn't open.
    fn derive(&self, header: &SchemeHeader, purpose: &[u8]) -> Option<Zeroizing<[u8; 32]>> {
        Some(match (self, header) {
            (Self::Bfv(key), SchemeHeader::Bfv(bfv)) => key.derive_secret(&bfv.nonce.0, purpose),
            (Self::Lwe(key), SchemeHeader::Lwe(lwe)) => key.derive_secret(&lwe.nonce.0, purpose),
            _ => return None,
        })
    }

    fn derive_for(&self, id: &[u8; 32], purpose: &[u8]) -> Zeroizing<[u8; 32]> {
        match self {
            Self::Bfv(key) => key.derive_secret(id, purpose),
            Self::Lwe(key) => key.derive_secret(id, purpose),
        }
    }

    fn decrypt(
        &self,
        header: &SchemeHeader,
        slots: u32,
        packs: &[PackShape],
        body: &[u8],
        _: Kernel,
        _: &dyn Progress,
    ) -> Result<Vec<u32>, DecryptError> {
        // Each pack gives as many numbers as it has room for, with its sums first.
        let (padded, room) = match (self, header) {
            (Self::Bfv(key), SchemeHeader::Bfv(bfv)) => {
                let padded = key.decrypt(&bfv.nonce.0, body);
                (padded.ok(), sigdb_bfv::ROWS_PER_PACK)
            }
            (Self::Lwe(key), SchemeHeader::Lwe(lwe)) => {
                let padded = key.decrypt(&lwe.nonce.0, slots as usize, body);
                (padded.ok(), sigdb_lwe::ROWS_PER_PACK)
            }
            _ => return Err(DecryptError::Impossible),
        };
        let padded = padded.ok_or(DecryptError::Impossible)?;
        let packs = padded.chunks(room).zip(packs);
        let sums = packs.flat_map(|(numbers, pack)| &numbers[..pack.sums]);
        Ok(sums.copied().collect())
    }
}
