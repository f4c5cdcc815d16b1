//! The file of a key that is 32 random bytes, from which each query's secrets are derived.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::Deserialize;
use zeroize::Zeroizing;

/// A key of that kind.
pub(super) trait Seeded: Sized {
    /// Its file's `kty`, with the quotes.
    const TYPE: &str;

    fn from_seed(seed: &[u8; 32]) -> Self;

    fn seed(&self) -> &[u8; 32];

    /// Base64Url that follow from the key, and tell nothing of it.
    fn tag(&self) -> Zeroizing<[u8; 32]>;

    /// By which people tell keys apart, and a damaged key file is noticed.
    fn fingerprint(&self) -> String {
        let tag = self.tag();
        tag[..8].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The key in a file's text, or why there is none.
    fn parse(text: &str) -> Result<Self, &'static str> {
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
        let key = bytes[..].try_into().ok().map(Self::from_seed);
        key.filter(|key| key.fingerprint() == file.kid)
            .ok_or("it is damaged: k doesn't match kid")
    }

    fn file_text(&self) -> Zeroizing<String> {
        let k = Zeroizing::new(BASE64_URL_SAFE_NO_PAD.encode(self.seed()));
        let (start, end) = ("{\"kty\": ", "\"}\n");
        let (before_k, before_kid) = (", \"format\": 1, \"k\": \"", "\", \"kid\": \"");
        let kid = self.fingerprint();
        Zeroizing::new([start, Self::TYPE, before_k, &k, before_kid, &kid, end].concat())
    }
}
