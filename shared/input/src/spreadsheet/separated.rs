//! A spreadsheet that was saved as text.

use super::rows::{Sheet, SheetRow, row};
use crate::error::ReadError;
use crate::file::Source;
use crate::separator::{csv_reader, find_separator};
use crate::text::{UnknownEncoding, decode_text};

pub(super) fn sheet(source: &Source, bytes: &[u8]) -> Result<Sheet, ReadError> {
    let text =
        decode_text(bytes).map_err(|error| source.unsuited(format!("{error}, or as .xlsx")))?;
    // UTF-16 without its mark passes for UTF-8, with a zero beside every letter.
    if text.bytes().take(2).any(|byte| byte == 0) {
        return Err(source.unsuited(UnknownEncoding.to_string()));
    }
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n") + "\n";
    let delimiter = match text.as_bytes() {
        &[b's', b'e', b'p', b'=', stated, b'\n', ..] => {
            text.drain(.."sep=;".len());
            stated
        }
        _ => find_separator(text.as_bytes(), 2).unwrap_or(b','),
    };
    let unclosed = |line| {
        let reason = "a quotation mark here seems not to be closed in its own cell; take it out, or save the table as .xlsx";
        source.malformed(line, reason)
    };
    let rows = split(&text, delimiter).map(|row| row.map_err(unclosed));
    Ok(Sheet {
        rows: rows.collect::<Result<_, _>>()?,
        may_be_from_r: text.starts_with('"'),
        ..Sheet::default()
    })
}

/// Each row, or the line of one in which a stray quotation mark has swallowed other cells. The owner
/// may have meant to keep those private.
fn split(text: &str, delimiter: u8) -> impl Iterator<Item = Result<SheetRow, u64>> {
    let reader = csv_reader(text.as_bytes(), delimiter);
    // Text in memory, split at ASCII, gives no error.
    reader.into_records().flatten().filter_map(move |record| {
        let position = record.position()?;
        let rest = &text[position.byte() as usize..];
        // The position is from before any empty lines.
        let line = position.line() + (rest.len() - rest.trim_start_matches('\n').len()) as u64;
        let is_quoted = |cell: &str| rest.contains(&format!("\"{}\"", cell.replace('"', "\"\"")));
        // Two stray marks in one column close each other, around the end of one row and the start of another.
        let holds_rows = |column: usize, cell: &str| {
            let mut counts = cell
                .split('\n')
                .map(|line| line.matches(char::from(delimiter)).count());
            let ends = (counts.next(), counts.next_back());
            record.len() > 1 && ends == (Some(record.len() - 1 - column), Some(column))
        };
        let is_sound = |(column, cell): (usize, &str)| {
            !cell.contains('\n') || (is_quoted(cell) && !holds_rows(column, cell))
        };
        match record.iter().enumerate().all(is_sound) {
            true => row(line, record.iter()).map(Ok),
            false => Some(Err(line)),
        }
    })
}
