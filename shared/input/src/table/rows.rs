//! Going through an allele table's rows, and checking that each fits the header.

use std::io;

use csv::ByteRecord;

use super::cell::AlleleCell;
use super::header::{self, TableHeader};
use super::titles::FEWEST_LOCI;
use crate::error::ReadError;
use crate::file::{Source, compression};
use crate::separator::csv_reader;

/// Room for a header of tens of thousands of loci, and a row of long hashes under it.
const START: u64 = 4 << 20;

pub(super) fn find_header(source: &Source) -> Result<Option<TableHeader>, ReadError> {
    Ok(TableHeader::find(&compression::start(source, START)?))
}

/// A cell in quotation marks may have line breaks, but not the delimiters of a row too.
fn swallows_a_row(row: &ByteRecord, delimiter: u8) -> bool {
    let has_break = |text: &[u8]| memchr::memchr2(b'\n', b'\r', text).is_some();
    let least = FEWEST_LOCI.max(row.len() / 2);
    let has_row = |cell| has_break(cell) && memchr::memchr_iter(delimiter, cell).count() >= least;
    has_break(row.as_slice()) && row.iter().any(has_row)
}

/// Why a row doesn't fit the header, if it doesn't.
fn fault(header: &TableHeader, row: &ByteRecord) -> Option<String> {
    let last_title = header.titles.iter().rposition(|title| !title.is_empty());
    let (cells, titles) = (row.len(), last_title.map_or(0, |last| last + 1));
    let mut untitled = row.iter().skip(header.titles.len());
    let is_text = |&(column, _): &(usize, String)| AlleleCell::of(&row[column]) == AlleleCell::Text;
    if swallows_a_row(row, header.delimiter) {
        Some("a quotation mark here is not closed until a later row; take it out".into())
    } else if cells < titles || untitled.any(|cell| !cell.trim_ascii().is_empty()) {
        Some(format!(
            "this row has {cells} cells, and the header has {titles}; is the file cut short, or joined from different tables?"
        ))
    } else if header.named.iter().all(is_text) {
        Some("this row has no alleles; if it is another header, give the tables as files of their own".into())
    } else {
        None
    }
}

/// Gives `each` the header, and every sample's line number and row, which has a cell for each title.
pub(super) fn for_each_row<E: From<ReadError>>(
    source: &Source,
    on_bytes: &dyn Fn(u64),
    mut each: impl FnMut(&TableHeader, u64, &ByteRecord) -> Result<(), E>,
) -> Result<TableHeader, E> {
    let header =
        find_header(source)?.ok_or_else(|| ReadError::UnknownFormat(source.path.clone()))?;
    let text = compression::open(source, on_bytes)?;
    let rows = csv_reader(text, header.delimiter).into_byte_records();
    for (number, row) in (1..).zip(rows).skip(header.above + 1) {
        let row = row.map_err(|error| source.error(io::Error::other(error)))?;
        // The library counts line feeds, of which a file from an old Mac has none.
        let line = row.position().map_or(0, csv::Position::line).max(number);
        let comment = row[0].starts_with(b"#") && row.iter().skip(1).all(<[u8]>::is_empty);
        // Tables that were joined repeat their header, perhaps after a byte-order mark.
        let again = row.iter().skip(1).eq(header.row.iter().skip(1));
        if comment || again || header::is_blank(&row) {
            continue;
        }
        if let Some(reason) = fault(&header, &row) {
            return Err(source.malformed(line, reason).into());
        }
        each(&header, line, &row)?;
    }
    Ok(header)
}
