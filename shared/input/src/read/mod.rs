//! Reading records, the named sequences in a file. `formats.rs` says which reader a file gets.

pub(crate) mod archive;
mod bam;
mod bare;
mod decode;
mod error;
mod fastx;
mod flat;
mod formats;
mod gfa;
mod gff;
mod labels;
mod letters;
mod lines;
mod list;
mod record;
mod sam;
pub(crate) mod signatures;
mod source;
mod spool;
mod spreadsheet;
mod start;
mod table;
mod unread;

pub use error::ReadError;
pub(crate) use formats::Content;
use lines::Lines;
pub(crate) use list::listed_paths;
pub(crate) use record::{Kind, Reader, Record, Records};
pub(crate) use source::Source;
pub(crate) use spool::Spool;
pub use spreadsheet::Spreadsheet;
use start::Start;
pub(crate) use table::{Table, caseless};
pub(crate) use unread::is_for_dna;
