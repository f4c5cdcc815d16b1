//! A table of text with a title over each column, as a spreadsheet program saves one.

mod rows;
mod separated;
pub(crate) mod workbook;

use std::collections::HashSet;
use std::path::Path;

use self::rows::SheetRow;
use crate::error::ReadError;
use crate::file::{Source, compression};

const LARGEST: u64 = 1 << 30;

/// The cells of a spreadsheet, without the white space around each.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spreadsheet {
    /// The columns' titles. No two are the same, even but for case, and none is empty.
    pub titles: Vec<String>,
    /// Each row's line in the file, from 1, and its cell for each title.
    pub rows: Vec<SheetRow>,
    /// The lines of the rows that end early. Their last cells are taken to be the empty ones.
    pub short: Vec<u64>,
}

impl Spreadsheet {
    /// Reads a workbook of Excel or OpenDocument, or text with tabs, commas or semicolons between its
    /// cells. It may be compressed, and `-` is standard input.
    ///
    /// Fails if the file can't be read, holds no table, or has a row whose cells may have slipped
    /// under the wrong titles.
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        let source = Source::new(path)?;
        let bytes = bytes(&source)?;
        if workbook::is_one(&bytes) {
            let rows = workbook::rows(&bytes).map_err(|reason| source.unsuited(reason))?;
            return Self::of(&source, rows, false);
        }
        let (rows, may_be_from_r) = separated::rows(&source, &bytes)?;
        Self::of(&source, rows, may_be_from_r)
    }

    fn of(
        source: &Source,
        mut rows: Vec<SheetRow>,
        may_be_from_r: bool,
    ) -> Result<Self, ReadError> {
        let Some(header) = header_row(&rows).filter(|header| header + 1 < rows.len()) else {
            let reason =
                "this is not a table of two or more columns, with a row of titles over its rows";
            return Err(source.unsuited(reason));
        };
        let (_, mut titles) = rows.drain(..=header).next_back().unwrap_or_default();
        // R starts each row with its name, for which the header has no cell at all.
        let has_one_more = |(_, cells): &SheetRow| cells.len() == titles.len() + 1;
        if may_be_from_r && rows.iter().all(has_one_more) && has_text(&rows, titles.len()) {
            titles.insert(0, String::new());
        }
        // Some programs end every row with a delimiter. In only some rows, one more is in a cell.
        let widths = rows.iter().map(|(_, cells)| cells.len());
        let width = widths.filter(|&width| width >= titles.len()).min();
        let is_filled =
            |cells: &[String], from| cells.iter().skip(from).any(|cell| !cell.is_empty());
        let mut short = Vec::new();
        for (line, cells) in &mut rows {
            if cells.len() > width.unwrap_or(0) || is_filled(cells, titles.len()) {
                let (found, wanted) = (cells.len(), titles.len());
                return Err(source.malformed(*line, format!(
                    "this row has {found} cells, and the header has {wanted}; does a cell need quotation marks?"
                )));
            }
            short.extend(is_filled(&titles, cells.len()).then_some(*line));
            cells.resize(titles.len(), String::new());
        }

        let is_used = |column: usize| !titles[column].is_empty() || has_text(&rows, column);
        let used = Vec::from_iter((0..titles.len()).map(is_used));
        for cells in rows.iter_mut().map(|(_, cells)| cells).chain([&mut titles]) {
            let mut used = used.iter();
            cells.retain(|_| used.next() == Some(&true));
        }
        let titles = distinct(titles);
        Ok(Self {
            titles,
            rows,
            short,
        })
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

fn has_text(rows: &[SheetRow], column: usize) -> bool {
    rows.iter().any(|(_, cells)| !cells[column].is_empty())
}

/// An empty title becomes `column 3`, and one that is taken gets `#2`, `#3` and so on.
fn distinct(titles: Vec<String>) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |(title, place): (String, usize)| {
        let title = match title.is_empty() {
            true => format!("column {place}"),
            false => title,
        };
        let numbered = (2..).map(|number| format!("{title}#{number}"));
        let mut candidates = [title.clone()].into_iter().chain(numbered);
        let free = candidates.find(|candidate| taken.insert(candidate.to_lowercase()));
        free.expect("the numbers don't end")
    };
    titles.into_iter().zip(1..).map(name).collect()
}

/// The first row that is neither a heading, which has a single cell, nor a comment. A header may start
/// with `#` as a comment does, but it is as wide as the row under it.
fn header_row(rows: &[SheetRow]) -> Option<usize> {
    (0..rows.len()).find(|&index| {
        let (cells, next) = (&rows[index].1, rows.get(index + 1));
        let is_comment =
            cells[0].starts_with('#') && next.is_some_and(|(_, next)| next.len() != cells.len());
        !is_comment && !cells[1..].iter().all(String::is_empty)
    })
}
