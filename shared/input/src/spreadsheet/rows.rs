//! A spreadsheet's rows.

use sigdb_api::place_of_title;

/// A row's line in the file, from 1, and its cells.
pub(crate) type SheetRow = (u64, Vec<String>);

/// A row with its cells trimmed, unless all are blank.
pub(super) fn row(line: u64, cells: impl Iterator<Item = impl AsRef<str>>) -> Option<SheetRow> {
    let cells = Vec::from_iter(cells.map(|cell| cell.as_ref().trim().to_owned()));
    (!cells.iter().all(String::is_empty)).then_some((line, cells))
}

/// The rows of one sheet that are not blank. A file of text is one sheet.
#[derive(Default)]
pub(super) struct Sheet {
    /// Its name in a workbook.
    pub(super) name: Option<String>,
    pub(super) rows: Vec<SheetRow>,
    /// The rows that it doesn't show. They serve only to explain why an entry has none.
    pub(super) hidden: Vec<SheetRow>,
    /// Whether it starts with a quotation mark, as what R writes does.
    pub(super) may_be_from_r: bool,
}

impl Sheet {
    pub(super) fn width(&self) -> usize {
        let widths = self.rows.iter().map(|(_, cells)| cells.len());
        widths.max().unwrap_or(0)
    }

    pub(super) fn has_cell(&self, text: &str) -> bool {
        self.rows
            .iter()
            .any(|(_, cells)| place_of_title(cells, text).is_some())
    }

    /// Where a line is, for a message.
    pub(super) fn place(&self, line: u64) -> String {
        match &self.name {
            Some(name) => format!("row {line} of the sheet {name}"),
            None => format!("line {line}"),
        }
    }
}
