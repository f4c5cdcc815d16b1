//! Scores as an aligned and rounded table, for people.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};

use crate::column::Cell;
use crate::scores::Tally;
use crate::{Column, Match, Scores, View, distances, printable};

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
    view: &View,
    width: usize,
) -> io::Result<()> {
    let (rows, sort) = (&view.rank(scores), view.order(scores));
    // The heading holds the two columns that are the same in every row.
    let mut query = printable(&scores.query);
    if !scores.parameters.has_loci() {
        query += &format!(", query_magnitude {}", scores.query_magnitude);
    }
    let (shown, entries) = (rows.len(), scores.entries());
    writeln!(
        out,
        "query {query}: {shown} of {entries} entries, by {}\n",
        sort.name()
    )?;

    let mut columns = Vec::from_iter(
        Column::shown(&scores.parameters)
            .into_iter()
            .map(|column| lay_out(column, scores, rows)),
    );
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
        let mark = if row.is_some_and(|row| is_marked(row)) {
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
    writeln!(out, "\n{}", verdict(scores, view))
}

/// Whether a row gets a star: it matches beyond chance, or its allele distance is near.
pub(crate) fn is_marked(row: &Match) -> bool {
    row.significant
        || row
            .allele_distance
            .is_some_and(|distance| distance <= distances::NEAR)
}

/// A cell, rounded for reading.
pub(crate) fn cell(column: Column, scores: &Scores, row: &Match) -> String {
    match column.cell(scores, row) {
        Cell::Text(name) => printable(name),
        Cell::Count(count) => count.to_string(),
        Cell::Empty => "-".to_owned(),
        Cell::Fraction(p) if column == Column::PValue && p < 1e-300 => "<1e-300".to_owned(),
        Cell::Fraction(p) if column == Column::PValue && p < 1e-3 => format!("{p:.1e}"),
        Cell::Fraction(fraction) => format!("{fraction:.4}"),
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
pub(crate) fn verdict(scores: &Scores, view: &View) -> String {
    if scores.parameters.has_loci() {
        return distances::verdict(scores, view.max_distance);
    }
    let Tally {
        entries,
        estimated,
        tested,
        significant,
        ..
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
