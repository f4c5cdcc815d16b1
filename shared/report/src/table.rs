//! Scores as an aligned and rounded table, for people.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};

use crate::column::Cell;
use crate::{Column, Match, Scores, printable};

const GAP: &str = "  ";

/// What a narrow terminal does without, in that order.
const LESSER: [Column; 6] = [
    Column::EntryMagnitude,
    Column::ContainmentEntry,
    Column::Intersection,
    Column::ContainmentQuery,
    Column::Iod,
    Column::Ioq,
];

/// A column's name and cells.
struct Laid {
    column: Column,
    lines: Vec<String>,
    width: usize,
}

pub(crate) fn write(
    mut out: impl Write,
    scores: &Scores,
    rows: &[&Match],
    sort: Column,
    width: usize,
) -> io::Result<()> {
    // The heading holds the two columns that are the same in every row.
    let (query, magnitude) = (printable(&scores.query), scores.query_magnitude);
    let (shown, entries) = (rows.len(), scores.matches.len());
    writeln!(
        out,
        "query {query}, query_magnitude {magnitude}: {shown} of {entries} entries, by {}\n",
        sort.name()
    )?;

    let mut columns = Vec::from_iter(Column::varying().map(|column| lay_out(column, scores, rows)));
    for lesser in LESSER.into_iter().filter(|&lesser| lesser != sort) {
        if columns
            .iter()
            .map(|laid| GAP.len() + laid.width)
            .sum::<usize>()
            > width
        {
            columns.retain(|laid| laid.column != lesser);
        }
    }

    let marks = rows
        .iter()
        .map(|row| if row.significant { '*' } else { ' ' });
    for (line, mark) in [' '].into_iter().chain(marks).enumerate() {
        let cells = columns.iter().map(|laid| {
            let alignment = if laid.column == Column::Entry {
                Alignment::Left
            } else {
                Alignment::Right
            };
            pad_str(&laid.lines[line], laid.width, alignment, None)
        });
        writeln!(out, "{mark} {}", Vec::from_iter(cells).join(GAP))?;
    }
    writeln!(out, "\n{}", verdict(scores))
}

/// A cell, rounded for reading.
pub(crate) fn cell(column: Column, scores: &Scores, row: &Match) -> String {
    match column.cell(scores, row) {
        Cell::Text(name) => printable(name),
        Cell::Count(count) => count.to_string(),
        Cell::Fraction(None) => "-".to_owned(),
        Cell::Fraction(Some(p)) if column == Column::PValue && p < 1e-300 => "<1e-300".to_owned(),
        Cell::Fraction(Some(p)) if column == Column::PValue && p < 1e-3 => format!("{p:.1e}"),
        Cell::Fraction(Some(fraction)) => format!("{fraction:.4}"),
    }
}

fn lay_out(column: Column, scores: &Scores, rows: &[&Match]) -> Laid {
    let cell = |row: &&Match| cell(column, scores, row);
    let lines = Vec::from_iter(
        [column.name().to_owned()]
            .into_iter()
            .chain(rows.iter().map(cell)),
    );
    let width = lines
        .iter()
        .map(|line| measure_text_width(line))
        .max()
        .unwrap_or(0);
    Laid {
        column,
        lines,
        width,
    }
}

/// What the scores of all entries, shown or not, say in words.
pub(crate) fn verdict(scores: &Scores) -> String {
    let estimates = scores.matches.iter().filter_map(|row| row.estimate);
    let tested = estimates
        .clone()
        .filter(|estimate| estimate.p_value.is_some())
        .count();
    let k = scores.parameters.k();
    match scores.matches.iter().filter(|row| row.significant).count() {
        0 if estimates.count() == 0 => "The filters are full, so these scores say nothing.".into(),
        0 if tested == 0 => format!(
            "At k = {k} unrelated sequences share many k-mers, so there is no ANI or p-value."
        ),
        0 if tested < scores.matches.len() => {
            format!("Of the {tested} entries that have a p-value, none matches beyond chance.")
        }
        0 => "No entry matches beyond chance.".into(),
        1 => "* 1 entry matches beyond chance.".into(),
        count => format!("* {count} entries match beyond chance."),
    }
}
