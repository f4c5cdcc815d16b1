//! The querier's key, whatever its scheme.

use sigdb_paillier::{KeySize, PrivateKey};
use zeroize::Zeroizing;

use super::seed::SeededKey;
use super::{SecretKey, bfv, lwe};
use crate::{KeyError, KeyInfo, Scheme};

/// The querier's private key, which encrypts queries and decrypts their results. Never give it to
/// the owner. Nothing else has to be kept between a query and its result.
#[derive(Debug)]
pub struct Key(pub(crate) Box<dyn SecretKey>);

impl Key {
    /// Makes a random key. Under Paillier `bits` may be 2048 (the default), 3072 or 4096, and a
    /// larger key is harder to break but slower. The other schemes have one size, and take `None`.
    ///
    /// Fails for any other `bits`.
    pub fn generate(scheme: Scheme, bits: Option<u32>) -> Result<Self, KeyError> {
        const FIXED: &str = "its parameters are fixed, so it takes no size";
        Ok(Self(match (scheme, bits) {
            (Scheme::Paillier, _) => {
                let size = bits.map(|bits| KeySize::from_bits(bits.into()));
                Box::new(PrivateKey::generate(size.transpose()?.unwrap_or_default()))
            }
            (Scheme::Bfv, None) => Box::new(SeededKey::Bfv(sigdb_bfv::Key::generate())),
            (Scheme::Bfv, Some(_)) => return Err(KeyError::Bfv(FIXED)),
            (Scheme::Lwe, None) => Box::new(SeededKey::Lwe(sigdb_lwe::Key::generate())),
            (Scheme::Lwe, Some(_)) => return Err(KeyError::Lwe(FIXED)),
        }))
    }

    /// Reads a key of any scheme from its file's text, as [`Self::to_json`] gives it. Fails if
    /// the text is not a key, or the key is damaged, unsound or of a size that isn't allowed.
    pub fn from_json(text: &str) -> Result<Self, KeyError> {
        Ok(Self(if text.contains(bfv::KEY_TYPE) {
            let from_seed = |seed: &_| SeededKey::Bfv(sigdb_bfv::Key::from_bytes(seed));
            Box::new(SeededKey::parse(text, from_seed).map_err(KeyError::Bfv)?)
        } else if text.contains(lwe::KEY_TYPE) {
            let from_seed = |seed: &_| SeededKey::Lwe(sigdb_lwe::Key::from_bytes(seed));
            Box::new(SeededKey::parse(text, from_seed).map_err(KeyError::Lwe)?)
        } else {
            Box::new(PrivateKey::from_json(text)?)
        }))
    }

    /// The text of the key's file. It holds the secret unencrypted, and is wiped from memory when
    /// dropped.
    pub fn to_json(&self) -> Zeroizing<String> {
        self.0.to_json()
    }

    /// The key's scheme, size and fingerprint, which are safe to show.
    pub fn info(&self) -> KeyInfo {
        self.0.info()
    }

    /// Whether this key encrypts at full speed, as all from [`Self::generate`] do. A Paillier key
    /// from another program may not: it still works, but far more slowly.
    pub fn encrypts_fast(&self) -> bool {
        self.0.encrypts_fast()
    }
}
