//! Reads users' files into entries.

pub use sigdb_sketch::{Collection, Mates, ReadError, Split, Spreadsheet, Survey, Unfit, Unused};
