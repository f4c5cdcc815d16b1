//! The querier's key, whatever its scheme.

use zeroize::Zeroizing;

use crate::scheme::{self, SecretKey};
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
        scheme::generate(scheme, bits).map(Self)
    }

    /// Reads a key of any scheme from its file's text, as [`Self::to_json`] gives it. Fails if
    /// the text is not a key, or the key is damaged, unsound or of a size that isn't allowed.
    pub fn from_json(text: &str) -> Result<Self, KeyError> {
        scheme::from_json(text).map(Self)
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
