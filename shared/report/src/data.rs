//! Scores as CSV, TSV or JSON, for programs. Nothing is rounded.

use std::io::{self, Write};

use serde::Serialize;
use sigdb_sketch::Parameters;

use crate::column::Cell;
use crate::{Column, Match, Scores, text};

pub(crate) fn write_separated<'a>(
    out: impl Write,
    parameters: Option<&Parameters>,
    rows: impl Iterator<Item = (&'a Scores, &'a Match)>,
    separator: char,
) -> io::Result<()> {
    // The library's own conversion would hide a broken pipe from the caller.
    let io_error = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let columns = parameters.map_or(Column::ALL, Column::of);
    let mut writer = csv::WriterBuilder::new()
        .delimiter(separator as u8)
        .from_writer(out);
    writer
        .write_record(columns.iter().map(|column| column.name()))
        .map_err(io_error)?;
    for (scores, row) in rows {
        let field = |column: &Column| match column.cell(scores, row) {
            Cell::Text(name) => text::for_spreadsheet(name),
            Cell::Count(count) => count.to_string(),
            Cell::Fraction(fraction) => format!("{fraction:?}"),
            Cell::Empty => String::new(),
        };
        writer
            .write_record(columns.iter().map(field))
            .map_err(io_error)?;
    }
    writer.flush()
}

/// One match to a line.
pub(crate) fn write_json<'a>(
    mut out: impl Write,
    parameters: Option<&Parameters>,
    rows: impl Iterator<Item = (&'a Scores, &'a Match)>,
) -> io::Result<()> {
    write!(
        out,
        "{{\"parameters\":{},\"matches\":[",
        serde_json::to_string(&parameters)?
    )?;
    for (index, (scores, row)) in rows.enumerate() {
        let mut line = String::from(if index == 0 { "\n" } else { ",\n" });
        // JSON lets these stand in a string, but a terminal would act on them.
        for c in serde_json::to_string(&Object(scores, row))?.chars() {
            match text::is_active(c) {
                true => line += &format!("\\u{:04x}", u32::from(c)),
                false => line.push(c),
            }
        }
        out.write_all(line.as_bytes())?;
    }
    out.write_all(b"\n]}\n")
}

struct Object<'a>(&'a Scores, &'a Match);

impl Serialize for Object<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            Column::of(&self.0.parameters)
                .iter()
                .map(|column| (column.name(), column.cell(self.0, self.1))),
        )
    }
}
