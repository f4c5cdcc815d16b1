//! Signatures: the files in which sourmash, another tool, keeps a sample of a
//! sequence's k-mer hashes. It hashes as we do, so a signature can stand in for its sequence. One
//! signature may hold several samples, which sourmash calls sketches, at different k or `scaled`.

mod choice;
pub(crate) mod json;

pub(crate) use choice::{Choice, none_usable};
