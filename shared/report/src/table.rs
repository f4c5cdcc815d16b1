//! Scores as an aligned and rounded table, for people.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};

use crate::column::Cell;
use crate::scores::Tally;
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

/// A column, and the width of its widest cell.
struct Laid {
    column: Column,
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
    let (shown, entries) = (rows.len(), scores.entries());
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

    // The heading is the line with no row.
    for row in [None].into_iter().chain(rows.iter().map(Some)) {
        let mark = if row.is_some_and(|row| row.significant) {
            '*'
        } else {
            ' '
        };
        let cells = columns.iter().map(|laid| {
            let alignment = if laid.column == Column::Entry {
                Alignment::Left
            } else {
                Alignment::Right
            };
            let text = row.map_or(laid.column.name().into(), |row| {
                cell(laid.column, scores, row)
            });
            pad_str(&text, laid.width, alignment, None).into_owned()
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

/// No cell is kept, since a million rows' would take most of a gigabyte.
fn lay_out(column: Column, scores: &Scores, rows: &[&Match]) -> Laid {
    let widths = rows
        .iter()
        .map(|row| measure_text_width(&cell(column, scores, row)));
    let width = widths.fold(column.name().len(), usize::max);
    Laid { column, width }
}

/// What the scores of all entries, shown or not, say in words.
pub(crate) fn verdict(scores: &Scores) -> String {
    let Tally {
        entries,
        estimated,
        tested,
        significant,
    } = scores.tally();
    let k = scores.parameters.k();
    match significant {
        0 if estimated == 0 => "The filters are full, so these scores say nothing.".into(),
        0 if tested == 0 => format!(
            "At k = {k} unrelated sequences share many k-mers, so there is no ANI or p-value."
        ),
        0 if tested < entries => {
            format!("Of the {tested} entries that have a p-value, none matches beyond chance.")
        }
        0 => "No entry matches beyond chance.".into(),
        1 => "* 1 entry matches beyond chance.".into(),
        count => format!("* {count} entries match beyond chance."),
    }
}
