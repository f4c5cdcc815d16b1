//! Allele tables that are laid out in other ways, written anew with a header and an isolate on each row.

use csv::ByteRecord;

use super::cell::AlleleCell;
use super::header::is_blank;
use super::titles::{FEWEST_LOCI, is_titled};
use crate::content::Rewritten;
use crate::error::ReadError;
use crate::file::{Source, Start};
use crate::separator::{find_separator, rows_of};
use crate::spreadsheet::{self, workbook};

/// What the first title is, where each row is a locus.
const LOCUS: [&str; 5] = ["locus", "loci", "locustag", "gene", "geneid"];
/// The columns that then describe it, as those of BIGSdb's Genome Comparator do.
const ABOUT_A_LOCUS: [&str; 9] = [
    "description",
    "length",
    "start",
    "end",
    "product",
    "fullname",
    "sequencelength",
    "genomeposition",
    "referencegenome",
];

/// The table in a workbook, in the output of the program mlst, or with a locus on each row, if it is any of those.
pub(super) fn rewrite(start: &Start<'_>) -> Result<Option<Rewritten>, ReadError> {
    let (source, is_workbook) = (start.source, workbook::is_one(&start.bytes));
    let rows = if is_workbook {
        let mut rows = Vec::new();
        for (line, cells) in workbook::rows(&spreadsheet::bytes(source)?).unwrap_or_default() {
            // Its blank rows stay, so that an error has the right line.
            rows.resize(line as usize - 1, ByteRecord::from(vec![""]));
            rows.push(cells.into());
        }
        rows
    } else if let Some(separator) = find_separator(&start.bytes, 2)
        && rows_of(&start.bytes, separator)
            .any(|row| is_turned_header(&row) || mlst_calls(&row).len() >= FEWEST_LOCI)
    {
        rows_of(&spreadsheet::bytes(source)?, separator).collect()
    } else {
        return Ok(None);
    };

    let (rows, are_loci) =
        if let Some(first) = rows.iter().find(|row| mlst_calls(row).len() >= FEWEST_LOCI) {
            (from_mlst(source, &rows, first)?, true)
        } else if let Some(header) = rows.iter().position(is_turned_header) {
            (turned(&rows[header..]), true)
        } else {
            (rows, false)
        };
    let mut writer = csv::WriterBuilder::new()
        .delimiter(b'\t')
        .flexible(true)
        .from_writer(Vec::new());
    rows.iter().for_each(|row| {
        writer
            .write_byte_record(row)
            .expect("it is written to memory")
    });
    let text = writer.into_inner().expect("it is written to memory");
    Ok(Some(Rewritten { text, are_loci }))
}

fn is_turned_header(row: &ByteRecord) -> bool {
    row.len() > 1 && is_titled(&row[0], &LOCUS)
}

/// `rows` start with the header. Genome Comparator repeats that over each further part, which lists some loci again.
fn turned(rows: &[ByteRecord]) -> Vec<ByteRecord> {
    let header = &rows[0];
    let loci = rows[1..].iter().take_while(|row| *row != header);
    let loci = Vec::from_iter(loci.filter(|row| row.len() > 1 && !is_blank(row)));
    let isolate = |column: usize| {
        let name = if column == 0 {
            b"FILE"
        } else {
            &header[column]
        };
        // A row that is cut short leaves this one short, which is refused.
        ByteRecord::from_iter(
            [name]
                .into_iter()
                .chain(loci.iter().filter_map(|row| row.get(column))),
        )
    };
    let is_isolate = |&column: &usize| {
        column == 0 || !(header[column].is_empty() || is_titled(&header[column], &ABOUT_A_LOCUS))
    };
    (0..header.len()).filter(is_isolate).map(isolate).collect()
}

/// Each locus and its call, in cells such as `arcC(3)`, of which several may share a cell.
fn mlst_calls(row: &ByteRecord) -> Vec<(&[u8], &[u8])> {
    fn call(part: &[u8]) -> Option<(&[u8], &[u8])> {
        let inside = part.trim_ascii().strip_suffix(b")")?;
        let (locus, call) = inside.split_at(inside.iter().position(|&byte| byte == b'(')?);
        let is_name = locus.first()?.is_ascii_alphanumeric() && !locus.ends_with(b" ");
        (is_name && AlleleCell::of(&call[1..]) != AlleleCell::Text).then_some((locus, &call[1..]))
    }
    row.iter()
        .skip(1)
        .flat_map(|cell| cell.split(|&byte| byte == b';'))
        .filter_map(call)
        .collect()
}

/// An isolate for which mlst found no schema has no calls. Fails if one has other loci than `first`.
fn from_mlst(
    source: &Source,
    rows: &[ByteRecord],
    first: &ByteRecord,
) -> Result<Vec<ByteRecord>, ReadError> {
    let loci = Vec::from_iter(mlst_calls(first).into_iter().map(|(locus, _)| locus));
    let mut table = vec![ByteRecord::from_iter([&b"FILE"[..]].iter().chain(&loci))];
    for (line, row) in (1..)
        .zip(rows)
        .filter(|(_, row)| row.len() > 1 && row[0] != *b"FILE")
    {
        let (own, mut calls): (Vec<_>, Vec<_>) = mlst_calls(row).into_iter().unzip();
        if !own.is_empty() && own != loci {
            let reason =
                "this isolate has other loci than the first; keep a table to one of mlst's schemes";
            return Err(source.malformed(line, reason));
        }
        calls.resize(loci.len(), b"-");
        table.push(ByteRecord::from_iter([&row[0]].iter().chain(&calls)));
    }
    Ok(table)
}
