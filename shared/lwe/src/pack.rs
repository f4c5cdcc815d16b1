//! Compressing sealed ciphertexts, from some 7 kB each to under 70 bytes.
//!
//! A row's H is needed only for ⟨H, s̄⟩, so the owner works that out under z. Packing key j encrypts
//! 16 coefficients of s̄, from 16·j on, reversed. Plaintext j has the same 16 of each row's H, row
//! after row. In Σ keyⱼ·plaintextⱼ, coefficient 16·r + 15 then encrypts row r's inner product.
//!
//! Nothing here protects a row. It sees only what could have been sent as it is, so no packing key
//! that a cheat could make tells it any more.

use rayon::prelude::*;
use sigdb_lattice::Instructions;

use crate::outer::{self, DEGREE, PolyModPrime, Prime};
use crate::seal::Sealed;
use crate::sizes::{GROUP, PACKING_KEYS};
use crate::{Error, Nonce, ROWS_PER_PACK, Sizes, bits};

/// The keys whose products are added up at a time. Four are below 2⁶².
const BATCH: usize = 4;

/// The coefficient of a pack that holds a row's sum.
pub(crate) fn place_of(row: usize) -> usize {
    GROUP * row + GROUP - 1
}

/// A polynomial with a cache line after it. Without that, the same place in each of a batch would
/// compete for one set of the processor's cache.
#[derive(Clone)]
#[repr(C, align(64))]
struct Spaced(PolyModPrime, [u32; 16]);

const ZERO: Spaced = Spaced([0; DEGREE], [0; 16]);

/// A query's packing keys: for each prime, the transforms of each key's c₀ and c₁.
pub(crate) struct PackingKeys {
    sizes: Sizes,
    by_prime: Vec<Vec<[Spaced; 2]>>,
}

impl PackingKeys {
    /// Reads [`Sizes::packing_key_bytes`] bytes. Fails if a coefficient is out of range.
    pub(crate) fn read(sizes: Sizes, nonce: &Nonce, bytes: &[u8]) -> Result<Self, Error> {
        let primes = sizes.outer().primes();
        let modulo = |(index, prime): (usize, &Prime)| {
            let mut keys = vec![[ZERO; 2]; PACKING_KEYS];
            let written = bytes.par_chunks(primes.len() * outer::BYTES);
            let each = keys.par_iter_mut().zip(written).enumerate();
            each.try_for_each(|(j, ([c0, c1], bytes))| {
                c0.0 = prime.read(&bytes[index * outer::BYTES..])?;
                prime.plan.fwd(&mut c0.0);
                c1.0 = prime.uniform(nonce, j);
                Ok(())
            })?;
            Ok(keys)
        };
        let by_prime = primes
            .iter()
            .enumerate()
            .map(modulo)
            .collect::<Result<_, _>>()?;
        Ok(Self { sizes, by_prime })
    }

    pub(crate) fn bytes(&self) -> usize {
        self.by_prime.len() * PACKING_KEYS * size_of::<[Spaced; 2]>()
    }

    /// Writes the pack of up to 256 rows: all of c₁, and then c₀ at each row's place.
    pub(crate) fn pack(&self, rows: &[Sealed], instructions: Instructions, bytes: &mut [u8]) {
        let (sizes, ring) = (self.sizes, self.sizes.outer());
        let [mut c0, mut c1] = [(); 2].map(|()| vec![[0; DEGREE]; self.by_prime.len()]);
        let each = (ring.primes(), &self.by_prime, &mut c0, &mut c1).into_par_iter();
        each.for_each(|(prime, keys, c0, c1)| {
            weighted_sum(prime, keys, rows, instructions, [c0, c1])
        });

        // c₀ − c₁·z is ⟨H, s̄⟩, so (β − c₀) + c₁·z is the row's phase.
        let c1 = (0..DEGREE).map(|k| bits::round(ring.fraction(&c1, k), sizes.c1_bits()));
        let c0 = (0..ROWS_PER_PACK).map(|row| match rows.get(row) {
            Some(sealed) => sealed.body.wrapping_sub(ring.fraction(&c0, place_of(row))),
            None => 0,
        });
        let c0 = c0.map(|c0| bits::round(c0, sizes.c0_bits()));
        let (c1_bytes, c0_bytes) = bytes.split_at_mut(sizes.c1_bytes());
        bits::write(c1, sizes.c1_bits(), c1_bytes);
        bits::write(c0, sizes.c0_bits(), c0_bytes);
    }
}

/// Gives the coefficients of both halves of Σ keyⱼ·plaintextⱼ, modulo one prime.
#[inline(never)]
fn weighted_sum(
    prime: &Prime,
    keys: &[[Spaced; 2]],
    rows: &[Sealed],
    instructions: Instructions,
    halves: [&mut PolyModPrime; 2],
) {
    let (mut sums, mut plaintexts) = ([[0; DEGREE]; 2], [ZERO; BATCH]);
    for (batch, keys) in keys.as_chunks().0.iter().enumerate() {
        instructions.run(
            #[inline(always)]
            || {
                lay_out(prime, rows, batch, &mut plaintexts);
                add_products(prime, keys, &plaintexts, &mut sums);
            },
        );
    }
    for (half, sums) in halves.into_iter().zip(&sums) {
        for (residue, sum) in half.iter_mut().zip(sums) {
            *residue = (sum % u64::from(prime.value)) as u32;
        }
        prime.plan.normalize(half);
        prime.plan.inv(half);
    }
}

/// The sums stay right modulo the prime, and below 2⁶³.
#[inline(always)]
fn add_products(
    prime: &Prime,
    keys: &[[Spaced; 2]; BATCH],
    plaintexts: &[Spaced; BATCH],
    sums: &mut [[u64; DEGREE]; 2],
) {
    // 2³² modulo the prime is under 2¹⁹, so folding a sum's halves by it leaves under 2⁵¹.
    let carry = ((1u64 << 32) % u64::from(prime.value)) as u32;
    for k in 0..DEGREE {
        for (half, sums) in sums.iter_mut().enumerate() {
            let mut sum = (sums[k] >> 32) * u64::from(carry) + u64::from(sums[k] as u32);
            for (key, plaintext) in keys.iter().zip(plaintexts) {
                sum += u64::from(key[half].0[k]) * u64::from(plaintext.0[k]);
            }
            sums[k] = sum;
        }
    }
}

/// Makes the transforms of the plaintexts for one batch of keys.
#[inline(always)]
fn lay_out(prime: &Prime, rows: &[Sealed], batch: usize, plaintexts: &mut [Spaced; BATCH]) {
    for place in 0..ROWS_PER_PACK {
        let groups = rows
            .get(place)
            .unwrap_or(&Sealed::ZERO)
            .mask
            .as_chunks::<GROUP>()
            .0;
        for (plaintext, group) in plaintexts.iter_mut().zip(&groups[batch * BATCH..][..BATCH]) {
            plaintext.0.as_chunks_mut().0[place] = bytemuck::cast::<_, [u32; GROUP]>(*group);
        }
    }
    for Spaced(plaintext, _) in plaintexts {
        for coefficient in plaintext.iter_mut() {
            *coefficient = prime.lift(*coefficient as i32);
        }
        prime.plan.fwd(plaintext);
    }
}
