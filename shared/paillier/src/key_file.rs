//! Private keys as files, in the JSON format of the library python-paillier.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use crypto_bigint::BoxedUint;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::public_key::Base64Number;
use crate::{Error, PrivateKey, PublicKey};

const KEY_TYPE: &str = "DAJ";
const ALGORITHM: &str = "PAI-GN1";

#[derive(Serialize, Deserialize)]
struct PrivateJson {
    kty: String,
    #[serde(skip_deserializing)]
    key_ops: [&'static str; 1],
    p: Option<Zeroizing<String>>,
    q: Option<Zeroizing<String>>,
    #[serde(rename = "pub")]
    public: Option<PublicJson>,
    #[serde(skip_deserializing)]
    kid: String,
}

#[derive(Serialize, Deserialize)]
struct PublicJson {
    kty: String,
    alg: String,
    #[serde(skip_deserializing)]
    key_ops: [&'static str; 1],
    n: Base64Number,
    #[serde(skip_deserializing)]
    kid: String,
}

impl PrivateKey {
    /// Reads a key that sigdb or python-paillier wrote.
    ///
    /// Fails if the text is not a private key in that format, if n is not of an allowed size, or if
    /// p and q are not two different primes of equal length whose product is n.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        // The parser's own message could quote a prime.
        let json: PrivateJson = serde_json::from_str(text)
            .map_err(|_| Error::PrivateKey("it is not a key in python-paillier's JSON format"))?;
        let (Some(p), Some(q), Some(public)) = (json.p, json.q, json.public) else {
            let reason = "it lacks p, q or pub; is it only the public key?";
            return Err(Error::PrivateKey(reason));
        };
        if json.kty != KEY_TYPE || public.alg != ALGORITHM {
            return Err(Error::PrivateKey("its type is not DAJ with PAI-GN1"));
        }

        let public = PublicKey::try_from(public.n)?;
        let prime = |text: &str| {
            let bytes = BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('='));
            let bytes = Zeroizing::new(bytes.ok()?);
            let prime = BoxedUint::from_be_slice(&bytes, public.size().bits());
            prime.ok().map(Zeroizing::new)
        };
        match (prime(&p), prime(&q)) {
            (Some(p), Some(q)) if p.checked_mul(&*q).into_option().as_ref() == Some(&public.n) => {
                Self::from_primes(&p, &q)
            }
            _ => Err(Error::PrivateKey("it is damaged: p times q is not n")),
        }
    }

    /// The text of a key file, which [`Self::from_json`] and python-paillier read. It holds the
    /// primes unencrypted.
    pub fn to_json(&self) -> Zeroizing<String> {
        let [p, q] = self.halves.each_ref().map(|half| {
            let bytes = Zeroizing::new(half.p.to_be_bytes());
            Some(Zeroizing::new(BASE64_URL_SAFE_NO_PAD.encode(&bytes)))
        });
        let kid = format!("sigdb {}", self.public().fingerprint());
        let public = PublicJson {
            kty: KEY_TYPE.into(),
            alg: ALGORITHM.into(),
            key_ops: ["encrypt"],
            n: self.public().clone().into(),
            kid: kid.clone(),
        };
        let json = PrivateJson {
            kty: KEY_TYPE.into(),
            key_ops: ["decrypt"],
            p,
            q,
            public: Some(public),
            kid,
        };
        // Room for all of it, since growing would leave copies behind.
        let mut bytes = Vec::with_capacity(4096);
        serde_json::to_writer_pretty(&mut bytes, &json).expect("strings always serialise");
        bytes.push(b'\n');
        Zeroizing::new(String::from_utf8(bytes).expect("JSON is UTF-8"))
    }
}
