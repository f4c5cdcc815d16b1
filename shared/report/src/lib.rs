//! Scores, ranked and written for people and for programs.
//!
//! A search gives three counts for each entry of a database: the slots set in the query's filter, in
//! the entry's, and in both. [`Scores`] works out similarities or allele distances from them,
//! and [`write()`] shows those.
//!
//! ```
//! use sigdb_api::Labels;
//! use sigdb_protocol::{EntryCounts, QueryCounts};
//! use sigdb_report::{Format, Scores, View};
//! use sigdb_sketch::{Overrides, Preset};
//!
//! let parameters = Preset::Paper.parameters(1_000, &Overrides::default())?;
//! // The query sets 100 slots. Each entry sets 200, and shares 20 or 90 with it.
//! let query = QueryCounts { name: "sample".into(), magnitude: [100, 0], ..Default::default() };
//! let entries = [EntryCounts::new("far", 20, 200), EntryCounts::new("near", 90, 200)];
//! let (view, mut csv) = (View::default(), Vec::new());
//! let scores = Scores::of_counts(&view, &parameters, Labels::Names, &query, entries.into_iter());
//!
//! sigdb_report::write(&mut csv, &[scores.unwrap()], &view, Format::Csv)?;
//! assert!(String::from_utf8(csv)?.lines().nth(1).unwrap().starts_with("sample,near,"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cards;
mod column;
mod data;
mod distances;
mod field;
mod finding;
mod heat;
mod html;
mod leaders;
mod matched;
mod origin;
mod page;
mod page_size;
mod plate;
mod scores;
mod scoring;
mod table;
mod text;
mod verdict;
mod view;

use std::io::{self, BufWriter, Write};

pub use column::{Cell, Column, UnknownColumn};
pub use data::Table;
pub use finding::{Finding, Verdict};
pub use html::Caveats;
pub use matched::Match;
pub use origin::Origin;
pub use page::{HTML_START, html_app};
pub use plate::outcomes;
pub use scores::{Reach, Scores};
pub use text::{count, for_spreadsheet, printable, printable_json};
pub use view::{UnsuitedView, View};

/// How scores are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned and rounded, for people.
    Table {
        /// The characters that fit on a line. Lesser columns are left out until the table does.
        width: usize,
    },
    /// Tab-separated, with a header line.
    Tsv,
    /// Comma-separated, with a header line.
    Csv,
    /// `{"parameters": {…}, "outcomes": […], "matches": […]}`. It has `"databases"` too if there is anything to say of
    /// them, and `"near"` for allele distances.
    Json,
    /// One page that needs no network. The view chooses its top matches. The rest of it lists the
    /// best 20,000 entries, or as many as fit in 3.5 MB for all queries together.
    Html,
}

/// Writes the scores of queries, one after another. A sample's scores from several
/// [owners](Origin::owner) are merged if they follow each other. Fails if `out` does.
pub fn write(
    mut out: impl Write,
    queries: &[Scores],
    view: &View,
    format: Format,
) -> io::Result<()> {
    write_partial(&mut out, queries, &Caveats::default(), view, format)
}

/// As [`write()`], with what a page should start with.
// Not generic, so that the writers are compiled once, here, and not in each caller's crate.
pub fn write_partial(
    out: &mut dyn Write,
    queries: &[Scores],
    caveats: &Caveats,
    view: &View,
    format: Format,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    match format {
        Format::Table { width } => table::write(&mut out, queries, view, width),
        Format::Html => html::write(&mut out, queries, caveats, view),
        Format::Tsv => data::write_separated(&mut out, queries, view, '\t'),
        Format::Csv => data::write_separated(&mut out, queries, view, ','),
        Format::Json => data::write_json(&mut out, queries, view),
    }?;
    out.flush()
}
