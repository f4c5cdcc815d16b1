//! Random bytes, and the small polynomials that are made of them.
//!
//! No branch or address here depends on a random value.

use aes::Aes256Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use rand::Rng;
use rand::rand_core::UnwrapErr;
use rand::rngs::SysRng;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

/// The coin flips behind each error. It is their count of heads less 21, so its variance is 10.5.
const FLIPS: u32 = 42;
/// The errors that are made at once. Each takes one byte from each of six runs of this length.
const RUN: usize = 512;

/// Random bytes from the operating system itself. A generator in this process would give the same
/// ones again in each child of a fork.
pub fn seed() -> [u8; 32] {
    let mut seed = [0; 32];
    UnwrapErr(SysRng).fill_bytes(&mut seed);
    seed
}

/// AES-256 in counter mode: the encryptions of 0, 1, 2, … as 16 little-endian bytes.
///
/// It can't be cloned, so no two users get the same bytes.
pub struct Stream {
    cipher: Aes256Enc,
    counter: u64,
}

impl Stream {
    /// The stream under this key.
    pub fn new(key: &[u8; 32]) -> Self {
        let cipher = Aes256Enc::new(key.into());
        Self { cipher, counter: 0 }
    }

    /// A stream that nobody can predict or repeat.
    pub fn fresh() -> Self {
        Self::new(&Zeroizing::new(seed()))
    }

    /// A stream that anyone can repeat and nobody can choose. `name` says what it is for, and no
    /// name is the start of another.
    pub fn public(name: &str, context: &[u8], index: usize) -> Self {
        let hash = Sha256::new().chain_update(name).chain_update(context);
        let key = hash.chain_update((index as u32).to_be_bytes()).finalize();
        Self::new(&key.into())
    }

    /// The next bytes, which must be a multiple of 16.
    #[inline(always)]
    pub fn bytes<const N: usize>(&mut self) -> [u8; N] {
        const { assert!(N.is_multiple_of(16)) };
        let mut bytes = [0; N];
        let blocks = bytes.as_chunks_mut::<16>().0;
        for (block, counter) in blocks.iter_mut().zip(self.counter..) {
            *block = u128::from(counter).to_le_bytes();
        }
        self.counter += blocks.len() as u64;
        self.cipher
            .encrypt_blocks(aes::Block::cast_slice_from_core_mut(blocks));
        bytes
    }

    /// A uniform fraction.
    pub fn word(&mut self) -> u64 {
        u128::from_le_bytes(self.bytes()) as u64
    }

    /// Coefficients of a secret: −1, 0 or 1, each with a chance within 2⁻¹⁶ of a third.
    #[inline(always)]
    pub fn ternary<const N: usize>(&mut self, secret: &mut [i8; N]) {
        const { assert!(N.is_multiple_of(2048)) };
        for part in secret.as_chunks_mut::<2048>().0 {
            let bytes = self.bytes::<4096>();
            for (coefficient, pair) in part.iter_mut().zip(bytes.as_chunks().0) {
                *coefficient = ((3 * u32::from(u16::from_le_bytes(*pair))) >> 16) as i8 - 1;
            }
        }
    }

    /// Coefficients of an error: centred binomial, from −21 to 21.
    #[inline(always)]
    pub fn errors<const N: usize>(&mut self, errors: &mut [i8; N]) {
        const { assert!(N.is_multiple_of(RUN)) };
        for part in errors.as_chunks_mut::<RUN>().0 {
            let bytes = self.bytes::<{ 6 * RUN }>();
            for (index, error) in part.iter_mut().enumerate() {
                let heads =
                    |run: usize, mask: u8| (bytes[run * RUN + index] & mask).count_ones() as i8;
                let whole =
                    heads(0, !0) + heads(1, !0) + heads(2, !0) + heads(3, !0) + heads(4, !0);
                *error = whole + heads(5, (1 << (FLIPS - 40)) - 1) - (FLIPS / 2) as i8;
            }
        }
    }
}
