//! An owner's table of metadata, as a spreadsheet program saves one, and which of its rows is whose.

mod header;
mod join;
mod looks;
mod names;
mod rows;
mod separated;
pub(crate) mod workbook;

use std::path::Path;

pub use self::join::{Joined, Wanted};
use self::rows::Sheet;
use crate::error::ReadError;
use crate::file::{Source, compression};

const LARGEST: u64 = 1 << 30;

/// What the visible sheets of a spreadsheet show.
pub struct Spreadsheet {
    source: Source,
    sheets: Vec<Sheet>,
}

impl Spreadsheet {
    /// Reads a workbook of Excel or OpenDocument, or text with tabs, commas or semicolons between its
    /// cells. It may be compressed, and `-` is standard input.
    ///
    /// Fails if the file can't be read, or holds no table.
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        let source = Source::new(path)?;
        let bytes = bytes(&source)?;
        let mut sheets = match workbook::is_one(&bytes) {
            true => workbook::as_shown(&bytes).map_err(|reason| source.unsuited(reason))?,
            false => vec![separated::sheet(&source, &bytes)?],
        };
        sheets.retain(|sheet| sheet.rows.len() > 1 && sheet.width() > 1);
        if sheets.is_empty() {
            return Err(source.unsuited(
                "this is not a table of two or more columns, with a row of titles over its rows",
            ));
        }
        Ok(Self { source, sheets })
    }

    /// Whether any cell could be this title. Which row has the titles is known only with the entries' names.
    pub fn may_have(&self, title: &str) -> bool {
        self.sheets.iter().any(|sheet| sheet.has_cell(title))
    }
}

/// All of a table that is held in memory.
pub(crate) fn bytes(source: &Source) -> Result<Vec<u8>, ReadError> {
    let bytes = compression::start(source, LARGEST)?;
    match bytes.len() as u64 {
        LARGEST => Err(source.unsuited("a spreadsheet must be under 1 GiB")),
        _ => Ok(bytes),
    }
}
