//! The one error of this crate.

/// Why ciphertexts were refused, or work on them ended early.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The bytes are too few or too many, or a query has no bits or over 2²⁰, the most that the
    /// noise budget allows for.
    #[error("the ciphertexts don't have the length that they should")]
    Length,
    /// A packing key's coefficient is not below the prime that it is stored modulo.
    #[error("a ciphertext has a coefficient that is not below its modulus")]
    Range,
    /// The row at this index is longer or shorter than the encrypted bits.
    #[error("row {0} doesn't fit the encrypted bits")]
    Row(usize),
    /// There is not one hint for each row.
    #[error("the hints are not those of these rows")]
    Hints,
    /// The work was given up, as its caller asked.
    #[error("the work was stopped")]
    Stopped,
}
