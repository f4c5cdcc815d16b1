use std::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use zeroize::Zeroizing;

/// A token, or a URL with a password. Neither `Debug` nor an error shows it.
#[derive(Clone)]
pub struct Secret(Zeroizing<String>);

impl Secret {
    /// 256 random bits, in the shape by which a token is hidden in messages.
    #[cfg(feature = "service")]
    pub fn new_token() -> Self {
        let [high, low]: [u128; 2] = rand::random();
        format!("sigdb_{high:032x}{low:032x}").into()
    }

    /// The secret as plain text. Keep it out of logs and messages.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    /// White space around it, such as a file's last newline, is not part of it.
    fn from(text: String) -> Self {
        Self(Zeroizing::new(Zeroizing::new(text).trim().to_owned()))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer).map(Self::from) {
            Ok(secret) if !secret.0.is_empty() => Ok(secret),
            _ => Err(D::Error::custom(
                "a secret is text in quotes, and not empty",
            )),
        }
    }
}
