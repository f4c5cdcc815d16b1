//! Lets one party count, in another's encrypted bit vector, the bits that are set at places of its
//! choice, without learning the bits or the count. It knows no DNA.
//!
//! One party, the querier, encrypts bits with its [`Key`], which makes a *query*. The other, the
//! owner, reads that into [`EncryptedBits`], and adds up the bits that each of its own bit vectors,
//! its *rows*, selects. Most of that work is the same for every query, so the owner can do it
//! beforehand, and keep the outcome: the rows' [`Hints`].
//!
//! ```
//! use sigdb_lwe::{EncryptedBits, Hints, Kernel, Key};
//!
//! let (kernel, rows) = (Kernel::fastest(), [&[0b0011][..], &[0b1101]]);
//! // A row gets a sum for each of its sections, which are ranges of its words.
//! let sections = [0..1];
//! let hints = Hints::of_sections(&rows, &sections, kernel);
//!
//! let key = Key::generate();
//! let (nonce, query) = key.encrypt_bits(&[true, false, true, true])?;
//! let query = EncryptedBits::check(&nonce, &query, 4, kernel)?;
//! let pack = query.section_sums(&rows, &sections, Some(&hints), false, &|_| true)?;
//! assert_eq!(key.decrypt(&nonce, 4, &pack)?[..2], [1, 3]);
//! # Ok::<(), sigdb_lwe::Error>(())
//! ```
//!
//! # The steps
//!
//! Bit vectors are cut into *blocks* of 2,048, each the coefficients of a polynomial. x̄ is x(1/X),
//! so that the constant coefficient of y·x̄ is the inner product ⟨y, x⟩. The uniform polynomials
//! aⱼ and a_key are public constants, s and z are the query's secrets, and each e is a small error.
//!
//! | module | who | step |
//! |---|---|---|
//! | `hint` | owner | H = Σ aⱼ·d̄ⱼ, for a row with blocks dⱼ |
//! | `key` | querier | bⱼ = aⱼ·s + eⱼ + Δ·xⱼ for its blocks xⱼ; b_key = a_key·s + e; and s̄ encrypted under z |
//! | `sums` | owner | β = Σ ⟨bⱼ, dⱼ⟩. Then β − ⟨H, s̄⟩ is Δ times the sum, plus noise: (H, β) is an LWE ciphertext |
//! | `seal` | owner | re-randomises (H, β), floods its noise, and rounds it. **It could now be sent** |
//! | `pack` | owner | compresses 256 of those into one *pack*, by working out ⟨H, s̄⟩ under z |
//! | `key` | querier | decrypts the pack with z |
//!
//! `inner` is the ring of s, and `outer` that of z. docs/protocol.md has the noise budget, and
//! docs/security.md what holds against a cheat.

// Polynomials are arrays, often on the stack. A function that holds some and that rayon calls is
// `#[inline(never)]`, or each level of rayon's recursion would take that room again.

mod bits;
mod error;
mod evaluate;
mod hint;
mod inner;
mod key;
mod outer;
mod pack;
mod seal;
mod section;
mod sizes;
mod sums;
#[cfg(test)]
mod tests;
mod vector;

pub use error::Error;
pub use evaluate::{Checker, EncryptedBits};
pub use hint::Hints;
pub use inner::MODULUS_BITS;
pub use key::Key;
pub use seal::unmask;
pub use sigdb_modmul::Kernel;
pub use sizes::{ROWS_PER_PACK, Sizes};

/// A random value that sets one query apart, and is sent with it in the clear. The query's secrets
/// are derived from this and the [`Key`], and its packing keys' uniform halves from this alone.
pub type Nonce = [u8; 32];
