//! What each scheme puts in a query's or a result's header.

use serde::{Deserialize, Serialize};
use sigdb_paillier::{KeyProof, PublicKey};

use crate::base64url::Base64Url;

/// The scheme's name and its own public values, such as a public key, in a query's or result's header.
///
/// Its JSON keys stand beside the header's others, so they must differ from those. Parsing may check
/// sizes, but must cost little: it runs on whatever the other party sends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "scheme", rename_all = "lowercase")]
pub(crate) enum SchemeHeader {
    Paillier(PaillierHeader),
    Bfv(BfvHeader),
    Lwe(LweHeader),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PaillierHeader {
    pub(super) n: PublicKey,
    /// A query must have it. A result doesn't.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) proof: Option<KeyProof>,
}

/// Nothing in it names the key, so two queries under one key can't be linked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BfvHeader {
    pub(super) nonce: Base64Url<32>,
}

/// Nothing in it names the key, so two queries under one key can't be linked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LweHeader {
    pub(super) nonce: Base64Url<32>,
}

impl SchemeHeader {
    /// What a result repeats of its query's header: all that decrypting needs, and no more.
    pub(crate) fn echo(&self) -> Self {
        match self {
            Self::Paillier(header) => Self::Paillier(PaillierHeader {
                n: header.n.clone(),
                proof: None,
            }),
            Self::Bfv(_) | Self::Lwe(_) => self.clone(),
        }
    }
}
