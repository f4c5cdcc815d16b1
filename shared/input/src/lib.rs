//! Reads users' files: sequences, sourmash signatures, allele tables, archives of those, and spreadsheets.
//!
//! A [`Collection`] finds the files under some paths, tells each one's format by its content, and
//! divides them into entries. A first pass, the [`Survey`], measures the entries so that parameters can
//! be chosen. A second pass sketches them with `sigdb_sketch`.
//!
//! ```
//! use sigdb_input::{Collection, ReadError, Split};
//! use sigdb_sketch::{Overrides, Preset};
//!
//! let genes = Collection::from_bytes("genes.fa", b">gyrA\nGATTACAGATCCGA\n", Split::Record)?;
//! let parameters = genes.survey(&|_| ())?.parameters(Preset::Paper, &Overrides::default())?;
//! let mut names = Vec::new();
//! genes.sketch(&parameters, false, &|_| (), |sketch| {
//!     names.push(sketch.name);
//!     Ok::<_, ReadError>(())
//! })?;
//! assert_eq!(names, ["gyrA"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod alignment;
mod archive;
mod collection;
mod content;
mod error;
mod file;
mod formats;
mod names;
mod record;
mod separator;
mod signatures;
mod spelling;
mod spreadsheet;
mod survey;
mod table;
mod text;

pub use collection::{Collection, Mates, Split};
pub use error::ReadError;

pub use spelling::{gist, is_file_name, window_of};
pub use spreadsheet::{Joined, Spreadsheet, Wanted};
pub use survey::Survey;
pub use table::Unused;
pub use text::{UnknownEncoding, decode_text};
