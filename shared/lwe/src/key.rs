//! The querier's side: its key, encrypting and decrypting.

use std::fmt;

use hkdf::Hkdf;
use rayon::prelude::*;
use sha2::Sha256;
use sigdb_lattice::{Instructions, Stream};
use zeroize::Zeroizing;

use crate::inner::{self, ONE, ProductSum, Uniform};
use crate::outer::{self, PolyModPrime};
use crate::sizes::GROUP;
use crate::{Error, MODULUS_BITS, Nonce, ROWS_PER_PACK, Sizes, bits, pack};

/// The querier's private key: 32 random bytes, from which each query's secrets are derived.
///
/// Each query must have its own, since all queries share their uniform halves: under one s, two
/// queries would differ by just their bits and a little noise.
pub struct Key(Zeroizing<[u8; 32]>);

impl Key {
    /// A fresh random key.
    pub fn generate() -> Self {
        Self::from_bytes(&sigdb_lattice::seed())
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
        let derived = Hkdf::<Sha256>::new(Some(nonce), &*self.0).expand(purpose, &mut *secret);
        derived.map(|()| secret).expect("HKDF gives 32 bytes")
    }

    fn ternary<const N: usize>(&self, nonce: &Nonce, purpose: &[u8]) -> Zeroizing<[i8; N]> {
        let mut secret = Zeroizing::new([0; N]);
        Stream::new(&self.derive_secret(nonce, purpose)).ternary(&mut secret);
        secret
    }

    /// s, under which the bits are encrypted.
    pub(crate) fn inner_secret(&self, nonce: &Nonce) -> Zeroizing<inner::Small> {
        self.ternary(nonce, b"sigdb lwe inner secret 1")
    }

    /// The transform of z, under which s is encrypted, modulo each prime.
    pub(crate) fn outer_secret(&self, nonce: &Nonce, sizes: Sizes) -> Zeroizing<Vec<PolyModPrime>> {
        let z = self.ternary::<{ outer::DEGREE }>(nonce, b"sigdb lwe outer secret 1");
        let primes = sizes.outer().primes().iter();
        Zeroizing::new(
            primes
                .map(|prime| prime.transform(|k| z[k].into()))
                .collect(),
        )
    }

    /// Encrypts `bits` as a query, and gives its fresh nonce and its bytes. The owner needs both,
    /// and [`Self::decrypt`] needs the nonce. Fails unless there are from 1 to 2²⁰ bits.
    ///
    /// The bytes are the packing keys, then b_key, and then bⱼ for each block.
    pub fn encrypt_bits(&self, bits: &[bool]) -> Result<(Nonce, Vec<u8>), Error> {
        let nonce = sigdb_lattice::seed();
        Ok((nonce, self.encrypt_under(&nonce, bits)?))
    }

    /// No nonce may be used twice.
    pub(crate) fn encrypt_under(&self, nonce: &Nonce, bits: &[bool]) -> Result<Vec<u8>, Error> {
        let sizes = Sizes::new(bits.len())?;
        let (s, z) = (self.inner_secret(nonce), self.outer_secret(nonce, sizes));
        let mut query = vec![0; sizes.query_bytes()];
        let (keys, blocks) = query.split_at_mut(sizes.packing_key_bytes());

        let s_bar = Zeroizing::new(inner::conjugate(&s, i8::wrapping_neg));
        keys.par_chunks_mut(z.len() * outer::BYTES)
            .zip(s_bar.par_chunks(GROUP))
            .enumerate()
            .for_each(|(j, (bytes, group))| write_packing_key(sizes, (nonce, j), &z, group, bytes));

        // b_key is an encryption of zero, so it is made as an empty block.
        let messages = bits.par_chunks(inner::DEGREE).enumerate();
        let messages = messages.map(|(j, block)| (Uniform::for_block(j), block));
        let messages = rayon::iter::once((Uniform::for_key(), &[][..])).chain(messages);
        blocks
            .par_chunks_mut(inner::BYTES)
            .zip(messages)
            .for_each(|(bytes, (a, block))| write_block(sizes, a, &s, block, bytes));
        Ok(query)
    }

    /// Decrypts the answer to the query with this nonce and so many `bits`. It gives 256 numbers for
    /// each pack: the pack's sums in order and then, if it has fewer, meaningless ones that the
    /// caller drops.
    ///
    /// Fails if `packs` is not a whole number of packs. A wrong key or nonce is not noticed, and
    /// gives meaningless numbers. **Decrypt one answer to a query, and show the owner none of it**:
    /// each number from a forged pack tells [`Sizes::sum_bits`] bits of its choice, of the query or of its secrets.
    pub fn decrypt(&self, nonce: &Nonce, bits: usize, packs: &[u8]) -> Result<Vec<u32>, Error> {
        let sizes = Sizes::new(bits)?;
        if !packs.len().is_multiple_of(sizes.pack_bytes()) {
            return Err(Error::Length);
        }
        let (z, width) = (self.outer_secret(nonce, sizes), sizes.sum_bits());
        let sum = |phase| (bits::round(phase, width) >> (64 - width)) as u32;
        let packs = packs.par_chunks(sizes.pack_bytes());
        let sums = packs.map(|pack| phases(sizes, &z, pack).map(sum));
        Ok(sums.collect::<Vec<_>>().into_flattened())
    }
}

/// Writes a·s + e + Δ·block.
#[inline(never)]
fn write_block(sizes: Sizes, a: &Uniform, s: &inner::Small, block: &[bool], bytes: &mut [u8]) {
    let mut e = Zeroizing::new([0; inner::DEGREE]);
    Stream::fresh().errors(&mut e);
    let mut b = e.map(|error| ONE.wrapping_mul(error as u64));
    for (b, &bit) in b.iter_mut().zip(block) {
        *b = b.wrapping_add(u64::from(bit) << (64 - sizes.sum_bits()));
    }
    let mut work = ProductSum::new(Instructions::BASIC);
    work.add_product(a, s);
    work.drain_into(&mut b);
    bits::write(b, MODULUS_BITS, bytes);
}

/// Writes c₀ = c₁·z + e + (Q/P)·m, where m is `group` reversed. `nonce` and `j` give c₁.
#[inline(never)]
fn write_packing_key(
    sizes: Sizes,
    (nonce, j): (&Nonce, usize),
    z: &[PolyModPrime],
    group: &[i8],
    bytes: &mut [u8],
) {
    let mut e = Zeroizing::new([0; outer::DEGREE]);
    Stream::fresh().errors(&mut e);
    let (ring, mask_bits) = (sizes.outer(), sizes.mask_bits());
    let scale = (ring.modulus() + (1 << (mask_bits - 1))) >> mask_bits;

    let parts = ring.primes().iter().zip(z);
    for ((prime, z), bytes) in parts.zip(bytes.chunks_mut(outer::BYTES)) {
        let add = |x: u32, y: i32| prime.lift((x + prime.lift(y)) as i32 - prime.value as i32);
        let scale = (scale % u128::from(prime.value)) as i32;
        let mut c0 = prime.product(prime.uniform(nonce, j), z);
        for (c0, &coefficient) in c0.iter_mut().zip(group.iter().rev()) {
            *c0 = add(*c0, scale * i32::from(coefficient));
        }
        for ((bytes, c0), &error) in bytes.as_chunks_mut().0.iter_mut().zip(c0).zip(&*e) {
            *bytes = add(c0, error.into()).to_le_bytes();
        }
    }
}

/// Each row's *phase*, as a fraction: its sum over t, plus noise. That is c₀ + c₁·z at its place.
#[inline(never)]
pub(crate) fn phases(sizes: Sizes, z: &[PolyModPrime], pack: &[u8]) -> [u64; ROWS_PER_PACK] {
    let (mut c1, mut c0) = ([0; outer::DEGREE], [0; ROWS_PER_PACK]);
    let (c1_bytes, c0_bytes) = pack.split_at(sizes.c1_bytes());
    bits::read(c1_bytes, sizes.c1_bits(), &mut c1);
    bits::read(c0_bytes, sizes.c0_bits(), &mut c0);

    // c₁ has at most 31 bits, so it is multiplied in two parts of at most 16. Each product is then
    // within ±2²⁸, and its residue modulo one prime gives it whole.
    let (prime, unit) = (&sizes.outer().primes()[0], 64 - sizes.c1_bits());
    for shift in [0, 16] {
        let part = prime.transform(|k| (c1[k] >> unit >> shift & 0xffff) as i32);
        let product = Zeroizing::new(prime.product(part, &z[0]));
        for (row, phase) in c0.iter_mut().enumerate() {
            let raised =
                prime.lift(product[pack::place_of(row)] as i32 + (1 << 28) - prime.value as i32);
            let signed = i64::from(raised) - (1 << 28);
            *phase = phase.wrapping_add((signed as u64) << shift << unit);
        }
    }
    c0
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(hidden)")
    }
}
