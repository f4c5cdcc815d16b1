//! The querier's side.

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

/// What every query's secret is derived from. Each has its own, so whatever an owner learns of one
/// from the querier's reaction to a forged result is of no use against the next.
pub struct Key(Zeroizing<[u8; 32]>);

impl Key {
    /// A fresh key.
    pub fn generate() -> Self {
        Self::from_bytes(&rand::random())
    }

    /// The key with these bytes.
    pub fn from_bytes(bytes: &[u8; 32]) -> Self {
        Self(Zeroizing::new(*bytes))
    }

    /// Its bytes, to store.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// A symmetric key for one `purpose` in one query: HKDF-SHA-256, with the nonce as salt.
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

    /// A fresh nonce, and under its secret: a public key, then each block of the bits. Only
    /// c₀ = Δ·m + e − a·s is written of each, since a follows from the nonce.
    pub fn encrypt_bits(&self, bits: &[bool]) -> (Nonce, Vec<u8>) {
        let nonce = rand::random();
        let (secret, delta) = (self.secret(&nonce), ring::full().modulus() >> SUM_BITS);
        let encrypt = |(index, block): (usize, &[bool])| {
            let mut message = Zeroizing::new(ring::polynomial(
                ring::full(),
                block.iter().map(|&bit| bit.into()).collect(),
            ));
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
        // The public key is an encryption of nothing.
        let blocks = rayon::iter::once(&[][..]).chain(bits.par_chunks(BLOCK));
        (
            nonce,
            blocks.enumerate().map(encrypt).collect::<Vec<_>>().concat(),
        )
    }

    /// Eight numbers for each pack. Past the sums that were packed they mean nothing.
    pub fn decrypt(&self, nonce: &Nonce, packs: &[u8]) -> Result<Vec<u32>, Error> {
        let secret = SecretKey::random(&PARAMETERS, &mut self.secret_generator(nonce));
        let decrypt = |pack: &[u8]| {
            let plaintext = secret.try_decrypt(&read_pack(pack)?).expect(FITS);
            let coefficients = Zeroizing::new(
                Vec::<u64>::try_decode(&plaintext, Encoding::poly_at_level(1)).expect(FITS),
            );
            Ok(Vec::from_iter(
                (0..ROWS_PER_PACK).map(|row| coefficients[ring::place_of_sum(row)] as u32),
            ))
        };
        Ok(packs
            .par_chunks(PACK_BYTES)
            .map(decrypt)
            .collect::<Result<Vec<_>, Error>>()?
            .concat())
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
