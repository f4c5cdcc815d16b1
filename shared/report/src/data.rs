//! Scores as CSV, TSV or JSON, for programs. Nothing is rounded.

use std::io::{self, Write};

use serde::Serialize;
use sigdb_sketch::Parameters;

use crate::column::Cell;
use crate::field::Field;
use crate::scores::Row;
use crate::{Match, Origin, Scores, View, cards, plate, text};

fn rows<'a>(queries: &'a [Scores], view: &View) -> impl Iterator<Item = Row<'a>> {
    plate::samples(queries).flat_map(|sample| view.rows(sample))
}

/// What CSV, TSV and JSON hold, for a program that wants the values and no text.
pub struct Table<'a> {
    fields: Vec<Field>,
    rows: Vec<Row<'a>>,
}

impl<'a> Table<'a> {
    /// The rows that [`write()`](crate::write) would write of these scores, in that order.
    pub fn new(queries: &'a [Scores], view: &View) -> Self {
        Self {
            fields: Field::all(queries),
            rows: rows(queries, view).collect(),
        }
    }

    /// Each column's name and cells.
    pub fn columns(&self) -> impl Iterator<Item = (&str, impl ExactSizeIterator<Item = Cell<'a>>)> {
        let cells = |field: &Field| {
            let field = field.clone();
            self.rows.iter().map(move |&row| field.cell(row))
        };
        self.fields
            .iter()
            .map(move |field| (field.name(), cells(field)))
    }

    /// The match in each row.
    pub fn matches(&self) -> impl ExactSizeIterator<Item = &'a Match> {
        self.rows.iter().map(|&(_, found)| found)
    }
}

pub(crate) fn write_separated(
    out: impl Write,
    queries: &[Scores],
    view: &View,
    separator: char,
) -> io::Result<()> {
    // The library's own conversion would hide a broken pipe from the caller.
    let io_error = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let fields = Field::all(queries);
    let mut writer = csv::WriterBuilder::new()
        .delimiter(separator as u8)
        .from_writer(out);
    let heading = |field: &Field| text::for_spreadsheet(field.name());
    writer
        .write_record(fields.iter().map(heading))
        .map_err(io_error)?;
    for row in rows(queries, view) {
        let cell = |field: &Field| match field.cell(row) {
            Cell::Text(name) => text::for_spreadsheet(name),
            Cell::Count(count) => count.to_string(),
            Cell::Fraction(fraction) => format!("{fraction:?}"),
            Cell::Empty => String::new(),
        };
        writer
            .write_record(fields.iter().map(cell))
            .map_err(io_error)?;
    }
    writer.flush()
}

/// One match to a line.
pub(crate) fn write_json(mut out: impl Write, queries: &[Scores], view: &View) -> io::Result<()> {
    #[derive(Serialize)]
    struct DatabaseJson<'a> {
        #[serde(flatten)]
        origin: &'a Origin,
        parameters: &'a Parameters,
    }
    let parameters = queries.first().map(|scores| &scores.parameters);
    write!(out, "{{\"parameters\":{},", json(&parameters)?)?;
    let databases = cards::told(queries).into_iter().map(|from| DatabaseJson {
        origin: &from[0].origin,
        parameters: &from[0].parameters,
    });
    if let databases @ [_, ..] = &Vec::from_iter(databases)[..] {
        write!(out, "\"databases\":{},", json(&databases)?)?;
    }
    if let Some(reach) = queries.first().and_then(|scores| scores.reach.as_ref()) {
        let why = |scores: &Scores| {
            Some(serde_json::json!({"query": scores.query, "reason": scores.not_judged()?}))
        };
        let (radius, left_out, not_judged) = (
            reach.radius,
            reach.left_out,
            json(&Vec::from_iter(queries.iter().filter_map(why)))?,
        );
        write!(
            out,
            "\"radius\":{radius},\"left_out\":{left_out},\"not_judged\":{not_judged},"
        )?;
    }
    write!(out, "\"matches\":[")?;
    let fields = Field::all(queries);
    for (index, row) in rows(queries, view).enumerate() {
        let comma = if index == 0 { "" } else { "," };
        write!(out, "{comma}\n{}", json(&Object(&fields, row))?)?;
    }
    out.write_all(b"\n]}\n")
}

fn json(value: &impl Serialize) -> io::Result<String> {
    Ok(text::printable_json(&serde_json::to_string(value)?))
}

struct Object<'a>(&'a [Field], Row<'a>);

impl Serialize for Object<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(fields, row) = *self;
        serializer.collect_map(fields.iter().map(|field| (field.name(), field.cell(row))))
    }
}
