//! Scores as CSV, TSV or JSON, for programs. Nothing is rounded.

use std::io::{self, Write};

use serde::Serialize;
use sigdb_sketch::Parameters;

use crate::column::Cell;
use crate::field::{Field, OF_FINDING};
use crate::scores::Row;
use crate::{Column, Match, Origin, Scores, Verdict, View, cards, plate, text};

fn rows<'a>(queries: &'a [Scores], view: &View) -> impl Iterator<Item = Row<'a>> {
    plate::samples(queries).flat_map(|sample| view.rows(sample))
}

fn near<'a>(queries: &'a [Scores], view: &View) -> impl Iterator<Item = Row<'a>> {
    plate::samples(queries).flat_map(|sample| view.near(sample))
}

/// The matches that JSON holds, for a program that wants the values and no text.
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

    /// As [`Self::new`], of the entries that are [shown apart](Scores::near).
    pub fn near(queries: &'a [Scores], view: &View) -> Self {
        Self {
            fields: Field::all(queries),
            rows: near(queries, view).collect(),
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

/// Where there are allele distances, each row ends in its outcome, and a sample that has no entry to show
/// at an owner gets a row with none.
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
    let mut fields = Field::all(queries);
    fields.retain(|field| *field != Field::Reason);
    let mut writer = csv::WriterBuilder::new()
        .delimiter(separator as u8)
        .from_writer(out);
    let last = if plate::kinds(queries).0 {
        &OF_FINDING[..]
    } else {
        &[]
    };
    let heading = fields.iter().map(Field::name).chain(last.iter().copied());
    writer
        .write_record(heading.map(text::for_spreadsheet))
        .map_err(io_error)?;

    let nothing = Match::default();
    let mut write = |scores: &Scores, row: Option<&Match>, ending: [&str; 2]| {
        let cell = |field: &Field| match field.cell((scores, row.unwrap_or(&nothing))) {
            _ if row.is_none() && !matches!(field, Field::Own(Column::Query) | Field::Owner) => {
                String::new()
            }
            Cell::Text(name) => text::for_spreadsheet(name),
            Cell::Count(count) => count.to_string(),
            Cell::Fraction(fraction) => format!("{fraction:?}"),
            Cell::Empty => String::new(),
        };
        let ending = ending[..last.len()]
            .iter()
            .map(|words| text::for_spreadsheet(words));
        writer
            .write_record(fields.iter().map(cell).chain(ending))
            .map_err(io_error)
    };
    for sample in plate::samples(queries) {
        let (rows, findings) = (
            view.rows(sample),
            Vec::from_iter(sample.iter().map(|scores| scores.finding(view))),
        );
        for &(scores, row) in &rows {
            let finding = findings
                .iter()
                .find(|finding| finding.owner == scores.origin.owner);
            let finding = finding.expect("each of its scores has one");
            let outcome = match finding.outcome {
                _ if view.finds((scores, row)) => Verdict::Match,
                _ if scores.parameters.has_loci() && row.allele_distance.is_none() => {
                    Verdict::NotJudged
                }
                Verdict::Match => Verdict::NoMatch,
                _ if scores.distances.agrees => Verdict::NoMatch,
                outcome => outcome,
            };
            let reason = row.reason.as_ref().or(finding.reason.as_ref());
            write(
                scores,
                Some(row),
                [outcome.name(), reason.map_or("", |reason| reason)],
            )?;
        }
        for (scores, finding) in sample.iter().zip(&findings).filter(|_| !last.is_empty()) {
            if !rows.iter().any(|(other, _)| std::ptr::eq(*other, scores)) {
                write(
                    scores,
                    None,
                    [
                        finding.outcome.name(),
                        finding.reason.as_deref().unwrap_or(""),
                    ],
                )?;
            }
        }
        for (scores, row) in view.near(sample) {
            let outcome = if view.doubts((scores, row)) {
                Verdict::NotJudged.name()
            } else {
                "near"
            };
            write(
                scores,
                Some(row),
                [outcome, row.reason.as_deref().unwrap_or("")],
            )?;
        }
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
    let (fields, findings) = (
        Field::all(queries),
        queries.iter().map(|scores| scores.finding(view)),
    );
    write_list(&mut out, "outcomes", findings)?;
    if plate::kinds(queries).0 {
        out.write_all(b",")?;
        write_list(
            &mut out,
            "near",
            near(queries, view).map(|row| Object(&fields, row)),
        )?;
    }
    out.write_all(b",")?;
    write_list(
        &mut out,
        "matches",
        rows(queries, view).map(|row| Object(&fields, row)),
    )?;
    out.write_all(b"}\n")
}

fn write_list(
    mut out: impl Write,
    name: &str,
    items: impl Iterator<Item = impl Serialize>,
) -> io::Result<()> {
    write!(out, "\"{name}\":[")?;
    for (index, item) in items.enumerate() {
        let comma = if index == 0 { "" } else { "," };
        write!(out, "{comma}\n{}", json(&item)?)?;
    }
    out.write_all(b"\n]")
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
