//! The querier's side: its key, encrypting and decrypting.

use std::fmt;

use fhe::bfv::{Ciphertext, Encoding, SecretKey};
use fhe_math::rq::{Poly, Representation};
use fhe_traits::{FheDecoder, FheDecrypter};
use hkdf::Hkdf;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::SeedableRng;
use rayon::prelude::*;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::ring::{self, BLOCK, DEGREE, FITS, PARAMETERS};
use crate::{Error, Nonce, PACK_BYTES, ROWS_PER_PACK, SUM_BITS};

/// The querier's private key: 32 random bytes, from which each query's secret is derived.
///
/// Each query has its own secret. So whatever an owner learns of one, from how the querier reacts
/// to a forged result, is of no use against the next.
pub struct Key(Zeroizing<[u8; 32]>);

impl Key {
    /// A fresh random key.
    pub fn generate() -> Self {
        Self::from_bytes(&ring::seed())
    }

    /// The key whose [`Self::as_bytes`] these are. Any 32 bytes are a key.
    pub fn from_bytes(bytes: &[u8; 32]) -> Self {
        Self(Zeroizing::new(*bytes))
    }

    /// The key's bytes, to store. Whoever has them can decrypt all its queries and results.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// 32 secret bytes for one `purpose` in the query with this nonce, for use as the key of an
    /// ordinary cipher. They are HKDF-SHA-256 of the key, with the nonce as salt.
    pub fn derive_secret(&self, nonce: &Nonce, purpose: &[u8]) -> Zeroizing<[u8; 32]> {
        let mut secret = Zeroizing::new([0; 32]);
        Hkdf::<Sha256>::new(Some(nonce), &*self.0)
            .expand(purpose, &mut *secret)
            .expect("32 bytes is within HKDF's limit");
        secret
    }

    /// The library samples a query's secret polynomial from this.
    fn secret_generator(&self, nonce: &Nonce) -> ChaCha20Rng {
        ChaCha20Rng::from_seed(*self.derive_secret(nonce, b"sigdb bfv secret 1"))
    }

    pub(crate) fn secret(&self, nonce: &Nonce) -> Zeroizing<Poly> {
        ring::small(Representation::Ntt, &mut self.secret_generator(nonce))
    }

    /// Encrypts `bits` as a query, and gives its fresh nonce and its bytes. The owner needs both,
    /// and [`Self::decrypt`] needs the nonce. The owner refuses a query of over 2²⁰ bits.
    ///
    /// The bytes are a public key, and then a ciphertext for each block of 512 bits. Of each only
    /// c₀ = Δ·m + e − a·s is written, where m is the block, Δ its scale, e fresh noise and s the
    /// secret. The other half, c₁ = a, follows from the nonce.
    pub fn encrypt_bits(&self, bits: &[bool]) -> (Nonce, Vec<u8>) {
        let nonce = ring::seed();
        let (secret, delta) = (self.secret(&nonce), ring::full().modulus() >> SUM_BITS);
        let encrypt = |(index, block): (usize, &[bool])| {
            let coefficients = block.iter().map(|&bit| bit.into()).collect();
            let mut message = Zeroizing::new(ring::polynomial(ring::full(), coefficients));
            message.change_representation(Representation::Ntt);
            *message *= &delta;
            let mut c0 = ring::uniform(&nonce, index);
            c0 *= &*secret;
            c0 = -c0;
            c0 += &*message;
            c0 = ring::to_coefficients(c0);
            c0 += &*ring::small(Representation::PowerBasis, &mut ring::fresh_generator());
            ring::to_bytes(&c0)
        };
        // The public key is an encryption of zero, so it is made as an empty block.
        let blocks = rayon::iter::once(&[][..]).chain(bits.par_chunks(BLOCK));
        let ciphertexts: Vec<_> = blocks.enumerate().map(encrypt).collect();
        (nonce, ciphertexts.concat())
    }

    /// Decrypts the answer to the query with this nonce. It gives eight numbers for each pack: the
    /// pack's sums in order and then, if it has fewer than eight, meaningless ones that the caller
    /// drops.
    ///
    /// Fails if `packs` is not a whole number of packs, or has a coefficient out of range. A wrong
    /// key or nonce is not noticed, and gives meaningless numbers.
    pub fn decrypt(&self, nonce: &Nonce, packs: &[u8]) -> Result<Vec<u32>, Error> {
        let secret = SecretKey::random(&PARAMETERS, &mut self.secret_generator(nonce));
        let decrypt = |pack: &[u8]| {
            let plaintext = secret.try_decrypt(&read_pack(pack)?).expect(FITS);
            let coefficients = Zeroizing::new(
                Vec::<u64>::try_decode(&plaintext, Encoding::poly_at_level(1)).expect(FITS),
            );
            let sum = |row| coefficients[ring::place_of_sum(row)] as u32;
            Ok(Vec::from_iter((0..ROWS_PER_PACK).map(sum)))
        };
        let sums: Result<Vec<_>, Error> = packs.par_chunks(PACK_BYTES).map(decrypt).collect();
        Ok(sums?.concat())
    }
}

/// The ciphertext, with zeros for the coefficients of c₀ that the owner dropped.
pub(crate) fn read_pack(pack: &[u8]) -> Result<Ciphertext, Error> {
    if pack.len() != PACK_BYTES {
        return Err(Error::Length);
    }
    let mut c1 = ring::unpack(&ring::switched().moduli_operators()[0], pack)?;
    let mut c0 = vec![0; DEGREE];
    for (row, kept) in c1.drain(DEGREE..).enumerate() {
        c0[ring::place_of_sum(row)] = kept;
    }
    let halves = [c0, c1].map(|half| ring::to_ntt(ring::polynomial(ring::switched(), half)));
    Ok(Ciphertext::new(halves.into(), &PARAMETERS).expect(FITS))
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(hidden)")
    }
}
