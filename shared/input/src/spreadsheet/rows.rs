//! A spreadsheet's rows.

/// A row's line in the file, from 1, and its cells.
pub(crate) type SheetRow = (u64, Vec<String>);

/// A row with its cells trimmed, unless all are blank.
pub(super) fn row(line: u64, cells: impl Iterator<Item = impl AsRef<str>>) -> Option<SheetRow> {
    let cells = Vec::from_iter(cells.map(|cell| cell.as_ref().trim().to_owned()));
    (!cells.iter().all(String::is_empty)).then_some((line, cells))
}
