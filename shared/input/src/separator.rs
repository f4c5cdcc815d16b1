//! Which character stands between the cells of a table.

/// The later wins where two do as well: a tab is seldom part of a cell, and a comma often.
const SEPARATORS: [u8; 3] = *b",;\t";
/// So many lines are looked at.
const LINES: usize = 200;

/// The separator that cuts the most lines of `text` into `fewest_cells` or more, if any does. One inside
/// quotation marks cuts nothing, and lines that start with `#` only settle a tie.
pub(crate) fn find_separator(text: &[u8], fewest_cells: usize) -> Option<u8> {
    let lines = text.split(|byte| b"\r\n".contains(byte));
    let lines = Vec::from_iter(lines.filter(|line| !line.is_empty()).take(LINES));
    let score = |separator: u8| {
        let is_cut = |line: &&&[u8]| {
            let unquoted = line.split(|&byte| byte == b'"').step_by(2).flatten();
            unquoted.filter(|&&byte| byte == separator).count() + 1 >= fewest_cells
        };
        let cut = Vec::from_iter(lines.iter().filter(is_cut));
        let rows = cut.iter().filter(|line| !line.starts_with(b"#")).count();
        (!cut.is_empty()).then_some(((rows, cut.len()), separator))
    };
    let scores = SEPARATORS.into_iter().filter_map(score);
    scores.max_by_key(|&(score, _)| score).map(|(_, best)| best)
}

/// A reader of every row of `text`, whatever its width.
pub(crate) fn csv_reader<R: std::io::Read>(text: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// The rows of a text that is in memory, which can give no error.
pub(crate) fn rows_of(text: &[u8], separator: u8) -> impl Iterator<Item = csv::ByteRecord> {
    csv_reader(text, separator)
        .into_byte_records()
        .map_while(Result::ok)
}
