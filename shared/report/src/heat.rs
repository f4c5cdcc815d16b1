//! Samples against the entries that they match, as a heat map for a page.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::field::Field;
use crate::scores::Row;
use crate::{Match, Scores, View, plate, printable};

/// The most entries in the map.
const MOST_COLUMNS: usize = 60;
/// Where each of the five shades ends, from the darkest: by allele distance, and by ANI in percent.
const DISTANCES: [u32; 4] = [0, 2, 5, 10];
const IDENTITIES: [f64; 4] = [99.9, 99.0, 97.0, 95.0];

/// An entry's owner and label.
type EntryId<'a> = (Option<&'a str>, &'a str);

fn entry_id<'a>(&(scores, row): &Row<'a>) -> EntryId<'a> {
    (scores.origin.owner.as_deref(), &row.entry)
}

/// The map, unless nothing matches.
pub(crate) fn map(queries: &[Scores], view: &View) -> Option<Value> {
    let matched = plate::samples(queries).map(|sample| plate::matches(sample, view));
    let mut samples = Vec::from_iter(matched.enumerate().filter(|(_, rows)| !rows.is_empty()));
    // Those with the most matches come first, so that an outbreak is never what is left out.
    samples.sort_by_key(|(_, rows)| std::cmp::Reverse(rows.len()));
    let (columns, entries) = columns(&Vec::from_iter(samples.iter().map(|(_, rows)| &rows[..])));
    let places = HashMap::<_, usize>::from_iter(columns.iter().map(entry_id).zip(0..));

    let line = |(sample, rows): &(usize, Vec<Row<'_>>)| {
        let mut cells = vec![Value::Null; columns.len()];
        for row in rows {
            if let Some(&place) = places.get(&entry_id(row)) {
                cells[place] = cell(row.1);
            }
        }
        let first = cells.iter().position(|cell| !cell.is_null())?;
        let line = json!({"sample": sample, "name": printable(&rows[0].0.query), "cells": cells});
        Some((first, line))
    };
    // Samples that share entries then stand together, as blocks along the diagonal.
    let mut lines = Vec::from_iter(samples.iter().filter_map(line));
    lines.sort_by_key(|&(first, _)| first);

    let published = Field::published(queries);
    let heading = |row: &Row<'_>| {
        let facts = published
            .iter()
            .map(|field| format!("{}: {}", printable(field.name()), field.rounded(*row)));
        let (owner, entry) = entry_id(row);
        json!({"owner": owner.map(printable), "entry": printable(entry), "facts": Vec::from_iter(facts)})
    };
    let (distances, similarities) = plate::kinds(columns.iter().map(|&(scores, _)| scores));
    let mut keys = Vec::new();
    if distances {
        let shades = &["0", "1–2", "3–5", "6–10", "over 10"]
            [..4 + usize::from(queries.iter().any(|scores| view.radius(scores) > 10))];
        keys.push(json!(["allele distance", shades]));
    }
    if similarities {
        let shades = ["99.9 or more", "99", "97", "95", "less"];
        keys.push(json!(["ANI, in percent", shades]));
    }
    (!lines.is_empty()).then(|| {
        json!({
            "columns": Vec::from_iter(columns.iter().map(heading)),
            "entries": entries,
            "lines": Vec::from_iter(lines.iter().map(|(_, line)| line)),
            "keys": keys,
        })
    })
}

/// The entries that get a column, and how many match at all. Every sample's best is taken before any
/// one's second best, and they are put in the order in which the samples list them.
fn columns<'a>(samples: &[&[Row<'a>]]) -> (Vec<Row<'a>>, usize) {
    let mut seen = HashMap::<EntryId<'a>, (usize, usize, Row<'a>)>::new();
    for (rank, row) in samples.iter().flat_map(|rows| rows.iter().enumerate()) {
        let order = seen.len();
        let (best, ..) = seen.entry(entry_id(row)).or_insert((rank, order, *row));
        *best = rank.min(*best);
    }
    let (entries, mut columns) = (seen.len(), Vec::from_iter(seen.into_values()));
    columns.sort_by_key(|&(rank, order, _)| (rank, order));
    columns.truncate(MOST_COLUMNS);
    columns.sort_by_key(|&(_, order, _)| order);
    (columns.into_iter().map(|(.., row)| row).collect(), entries)
}

/// Its shade, from 0 for the darkest, and its text.
fn cell(row: &Match) -> Value {
    if let Some(distance) = row.allele_distance {
        return json!([DISTANCES.partition_point(|&end| end < distance), distance]);
    }
    let percent = 100.0 * row.estimate.map_or(0.0, |estimate| estimate.ani);
    let shade = IDENTITIES.partition_point(|&end| end > percent);
    json!([shade, percent as u32])
}
