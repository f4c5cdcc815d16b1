//! A spreadsheet's rows.

/// A row's line in the file, from 1, and its cells.
pub(super) type Row = (u64, Vec<String>);

/// A row with its cells trimmed, unless all are blank.
pub(super) fn row(line: u64, cells: impl Iterator<Item = impl AsRef<str>>) -> Option<Row> {
    let cells = Vec::from_iter(cells.map(|cell| cell.as_ref().trim().to_owned()));
    (!cells.iter().all(String::is_empty)).then_some((line, cells))
}

/// The first row that is neither a heading, which has a single cell, nor a comment. A header may start
/// with `#` as a comment does, but it is as wide as the row under it.
pub(super) fn header_row(rows: &[Row]) -> Option<usize> {
    (0..rows.len()).find(|&index| {
        let (cells, next) = (&rows[index].1, rows.get(index + 1));
        let is_comment =
            cells[0].starts_with('#') && next.is_some_and(|(_, next)| next.len() != cells.len());
        !is_comment && !cells[1..].iter().all(String::is_empty)
    })
}
