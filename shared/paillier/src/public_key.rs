//! The modulus n, and the sizes it may have.

use std::fmt;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use crypto_bigint::{BoxedUint, ConcatenatingMul, Gcd, NonZero, Odd, RandomMod};
use num_bigint::BigUint;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::Error;

/// The length of a key's modulus n. A longer key is harder to break, but slower, and has larger
/// ciphertexts. There is no way to make or use a key shorter than 2048 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeySize {
    /// About 112 bits of security: the best known attack takes some 2¹¹² steps.
    #[default]
    Bits2048 = 2048,
    /// About 128 bits of security.
    Bits3072 = 3072,
    /// About 150 bits of security.
    Bits4096 = 4096,
}

impl KeySize {
    /// The size of a key with this many bits. Fails unless that is 2048, 3072 or 4096.
    pub fn from_bits(bits: u64) -> Result<Self, Error> {
        match bits {
            2048 => Ok(Self::Bits2048),
            3072 => Ok(Self::Bits3072),
            4096 => Ok(Self::Bits4096),
            _ => Err(Error::KeySize(bits)),
        }
    }

    /// The bits in n.
    pub fn bits(self) -> u32 {
        self as u32
    }

    /// The bytes in a ciphertext. It is a number below n², so it is twice as long as n.
    pub fn ciphertext_bytes(self) -> usize {
        self.bits() as usize / 4
    }
}

/// A number as JSON holds it: big-endian bytes in unpadded base64url.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Base64Number(pub(crate) Vec<u8>);

impl TryFrom<String> for Base64Number {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('='));
        bytes.map(Self).map_err(|_| "a number is not in base64url")
    }
}

impl From<Base64Number> for String {
    fn from(number: Base64Number) -> Self {
        BASE64_URL_SAFE_NO_PAD.encode(number.0)
    }
}

/// A Paillier public key: the modulus n, with n + 1 as the generator.
///
/// It is known only to be odd and of an allowed size. A [`Checker`](crate::Checker) makes the other
/// checks that someone else's key needs.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Base64Number", into = "Base64Number")]
pub struct PublicKey {
    pub(crate) n: Odd<BoxedUint>,
    size: KeySize,
}

impl PublicKey {
    /// The key whose n has these big-endian bytes.
    ///
    /// Fails if n is even, or not of an allowed size.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let n = BigUint::from_bytes_be(bytes);
        let size = KeySize::from_bits(n.bits())?;
        let n = to_boxed(&n, size.bits()).into_odd().into_option();
        let n = n.ok_or(Error::SmallFactor(2))?;
        Ok(Self { n, size })
    }

    /// The length of n.
    pub fn size(&self) -> KeySize {
        self.size
    }

    /// Sixteen hexadecimal digits by which people tell keys apart.
    pub fn fingerprint(&self) -> String {
        let digest = Sha256::digest(self.n.to_be_bytes());
        digest[..8].iter().map(|b| format!("{b:02x}")).collect()
    }

    pub(crate) fn n_squared(&self) -> NonZero<BoxedUint> {
        let square = self.n.concatenating_mul(self.n.as_ref());
        square.into_nz().expect("n is odd")
    }

    /// A secret number, uniform among the units: those below n that share no factor with it.
    pub(crate) fn random_unit(&self) -> Zeroizing<BoxedUint> {
        loop {
            // The time that rejection takes says nothing of the number that is kept.
            let r = BoxedUint::random_mod_vartime(&mut rand::rng(), self.n.as_nz_ref());
            let r = Zeroizing::new(r);
            if self.n.as_ref().gcd(&*r).is_one().into() {
                return r;
            }
        }
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey({})", self.fingerprint())
    }
}

impl TryFrom<Base64Number> for PublicKey {
    type Error = Error;

    fn try_from(n: Base64Number) -> Result<Self, Error> {
        Self::from_bytes(&n.0)
    }
}

impl From<PublicKey> for Base64Number {
    fn from(key: PublicKey) -> Self {
        Self(key.n.to_be_bytes().into())
    }
}

/// A public number, for num-bigint's variable-time arithmetic.
pub(crate) fn to_big(value: &BoxedUint) -> BigUint {
    BigUint::from_bytes_le(&value.to_le_bytes())
}

/// A public number of at most `precision` bits, for the kernels.
pub(crate) fn to_boxed(value: &BigUint, precision: u32) -> BoxedUint {
    BoxedUint::from_words_with_precision(value.iter_u64_digits(), precision)
}
