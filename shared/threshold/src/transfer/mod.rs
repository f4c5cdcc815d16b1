//! Oblivious transfers. In each, the owner gets two random pads, and the querier the one that it chose.
//! The querier learns nothing of the other pad, nor the owner of the choice.
//!
//! `base` makes 128 with the parts swapped, from public-key encryption. `extension` turns those into
//! as many as a profile has bits, with nothing but AES and a hash.

pub(crate) mod base;
pub(crate) mod extension;

/// The number of base transfers.
pub(crate) const COLUMNS: usize = 128;
