//! Scores as an aligned and rounded table, for people.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str};

use crate::field::Field;
use crate::scores::Row;
use crate::{Column, Scores, View, cards, count, plate, printable, verdict};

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

/// A published cell is cut to this width.
const WIDEST_PUBLISHED: usize = 40;

/// A column, and the width of its widest cell.
struct Laid {
    field: Field,
    width: usize,
}

/// One table for all the queries, what it says in words, and whom to ask.
pub(crate) fn write(
    mut out: impl Write,
    queries: &[Scores],
    view: &View,
    width: usize,
) -> io::Result<()> {
    let Some(first) = queries.first() else {
        return Ok(());
    };
    let (samples, sort) = (plate::samples(queries), view.order(first));
    let (mut fields, mut rows) = (Field::shown(queries), Vec::new());
    let several = samples.clone().count() > 1;
    for sample in samples.clone() {
        let mut shown = view.rows(sample);
        if several && view.brief {
            let best = shown.first().copied();
            shown.retain(|&row| view.finds(row) || view.doubts(row));
            shown.extend(best.filter(|_| shown.is_empty()));
        }
        rows.append(&mut shown);
    }

    let heading = if several {
        fields.insert(0, Field::Own(Column::Query));
        let what = match view.brief {
            _ if queries
                .iter()
                .all(|scores| scores.reach.is_some() || !scores.was_searched()) =>
            {
                "each one's matches"
            }
            true => "each one's matches, or else its best entry",
            false => "each one's entries",
        };
        format!("{} samples: {what}", samples.count())
    } else {
        // The heading holds the columns that are the same in every row.
        let mut query = printable(&first.query);
        if queries.len() == 1 {
            if let Some(owner) = &first.origin.owner {
                query += &format!(", owner {}", printable(owner));
            }
            if !first.parameters.has_loci() {
                query += &format!(", query_magnitude {}", first.query_magnitude);
            }
        }
        let entries: usize = queries.iter().map(Scores::entries).sum();
        format!("query {query}: {} of {entries} entries", rows.len())
    };
    let first = match view.lifts_any(&rows) {
        true => "matches first, then ",
        false => "",
    };
    writeln!(out, "{heading}, {first}by {}\n", sort.name())?;
    write_rows(
        &mut out,
        &fit(
            Field::with_reason(fields.clone(), &rows),
            &rows,
            sort,
            width,
        ),
        &rows,
        view,
    )?;
    let near = Vec::from_iter(plate::samples(queries).flat_map(|sample| view.near(sample)));
    let (doubted, near): (Vec<_>, _) = near.into_iter().partition(|&row| view.doubts(row));
    for (rows, heading) in [
        (doubted, "Not judged, and may be near."),
        (
            near,
            "Near, but no match. Other entries this near may have stayed shut.",
        ),
    ] {
        if !rows.is_empty() {
            writeln!(out, "\n{heading}\n")?;
            let fields = Field::with_reason(fields.clone(), &rows);
            write_rows(&mut out, &fit(fields, &rows, sort, width), &rows, view)?;
        }
    }

    if let [scores] = queries {
        writeln!(out, "\n{}", verdict::of_query(scores, view))?;
        let shown = rows.iter().filter(|(_, row)| row.significant).count();
        let hidden = scores.tally().significant - shown;
        if hidden > 0 && (shown == 0 || shown < rows.len()) {
            let hidden = count(hidden, "match is", "matches are");
            writeln!(out, "{hidden} not shown, because of --min-score or --sort.")?;
        }
    } else {
        let marked = rows.iter().any(|&row| view.finds(row));
        let star = if marked { "* " } else { "" };
        writeln!(out, "\n{star}{}", plate::outcomes(queries, view).join("\n"))?;
    }
    for card in cards::all(queries, view) {
        let description = card.description.map(|words| format!(": {words}"));
        writeln!(out, "\n{}{}", card.title, description.unwrap_or_default())?;
        for (label, text) in [("Contact", card.contact), ("To ask, send", card.words)] {
            text.iter()
                .try_for_each(|text| writeln!(out, "  {label}: {text}"))?;
        }
    }
    Ok(())
}

/// The columns that are left once the table fits `width`, or has no lesser one left.
fn fit(fields: Vec<Field>, rows: &[Row<'_>], sort: Column, width: usize) -> Vec<Laid> {
    // No cell is kept, since a million rows' would take most of a gigabyte.
    let lay_out = |field: Field| {
        let cells = rows.iter().map(|&row| field.rounded(row));
        let widths = cells
            .chain([printable(field.name())])
            .map(|text| measure_text_width(&text));
        let mut width = widths.max().unwrap_or(0);
        if let Field::Published { .. } = field {
            width = width.min(WIDEST_PUBLISHED);
        }
        Laid { field, width }
    };
    let mut columns = Vec::from_iter(fields.into_iter().map(lay_out));
    for lesser in LESSER.into_iter().filter(|&lesser| lesser != sort) {
        let needed: usize = columns.iter().map(|laid| GAP.len() + laid.width).sum();
        if needed > width {
            columns.retain(|laid| laid.field != Field::Own(lesser));
        }
    }
    columns
}

fn write_rows(
    mut out: impl Write,
    columns: &[Laid],
    rows: &[Row<'_>],
    view: &View,
) -> io::Result<()> {
    // The heading is the line with no row.
    for row in [None].into_iter().chain(rows.iter().copied().map(Some)) {
        let marked = row.is_some_and(|row| view.finds(row));
        let cells = columns.iter().map(|Laid { field, width }| {
            let alignment = match field.is_text() {
                true => Alignment::Left,
                false => Alignment::Right,
            };
            let text = row.map_or_else(|| printable(field.name()), |row| field.rounded(row));
            let cut = (measure_text_width(&text) > *width).then_some("…");
            pad_str(&text, *width, alignment, cut).into_owned()
        });
        let mark = if marked { '*' } else { ' ' };
        let line = Vec::from_iter(cells).join(GAP);
        writeln!(out, "{mark} {}", line.trim_end())?;
    }
    Ok(())
}
