//! The files that two parties exchange when there is no server, and the querier's key.
//!
//! A file appears whole or not at all, and never replaces one of another kind. Where a key, a query
//! or a result is read, or a query or a result written, the path `-` means standard input or output.

mod destination;
mod key;
mod parameters;
mod read;

pub use destination::Destination;
pub use key::{create_key, read_key};
pub(crate) use parameters::LOCUS_NAMES;
pub use parameters::read_parameters;
pub(crate) use read::{read, start_of};

pub use crate::info::{Info, describe};
