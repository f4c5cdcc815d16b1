//! One page that needs no network. For each query it has the top matches, a plot against chance or a
//! histogram of distances, and the best entries' scores. For several, it starts with all at a glance.
//!
//! The template escapes what it shows. The rest of the rows travel as JSON, which the page's
//! script puts in as text.

use std::io::{self, Write};

use serde_json::{Value, json};
use sigdb_api::Labels;

use crate::column::Cell;
use crate::field::{Field, headings};
use crate::page_size::{LISTED_BYTES, MOST_ROWS};
use crate::{Match, Scores, View, cards, distances, heat, page, plate, printable, verdict};

/// The sentences that a page starts with, since it may be read by someone who saw no notice and no error.
#[derive(Clone, Debug, Default)]
pub struct Caveats {
    /// What was not searched.
    pub missing: Vec<String>,
    /// Whatever else the search warned of.
    pub warnings: Vec<String>,
}

const TOP: usize = 10;

pub(crate) fn write(
    mut out: impl Write,
    queries: &[Scores],
    caveats: &Caveats,
    view: &View,
) -> io::Result<()> {
    let room = LISTED_BYTES / queries.len().max(1);
    let sections = |sample: &[Scores]| {
        let mut by_owner = Vec::from_iter(sample);
        // The owners that have a match come first.
        by_owner.sort_by_key(|scores| !scores.matches.iter().any(|row| view.finds((scores, row))));
        Vec::from_iter(by_owner.iter().map(|scores| section(scores, view, room)))
    };
    let mut parameters = Vec::new();
    for scores in queries.iter().filter(|scores| scores.was_searched()) {
        let owner = scores.origin.owner.as_deref().map(printable);
        let of_owner = (owner, scores.parameters.named());
        parameters.extend((!parameters.contains(&of_owner)).then_some(of_owner));
    }
    let (distances, similarities) = plate::kinds(queries);
    let mut explained = Field::shown(queries);
    explained.retain(|field| !matches!(field, Field::Published { .. }));
    let several = queries.len() > 1;
    let values = json!({
        "missing": Vec::from_iter(caveats.missing.iter().map(|sentence| printable(sentence))),
        "warnings": Vec::from_iter(caveats.warnings.iter().map(|sentence| printable(sentence))),
        "summary": several.then(|| plate::summary(queries, view)),
        "heat": several.then(|| heat::map(queries, view)),
        "cards": cards::all(queries, view),
        "samples": Vec::from_iter(plate::samples(queries).map(sections)),
        "explained": headings(&explained),
        "distances": distances,
        "similarities": similarities,
        "within": plate::within(queries, view),
        "parameters": parameters,
        "opaque": queries.iter().any(|scores| scores.labels == Labels::Opaque),
    });
    out.write_all(page::report(values)?.as_bytes())
}

/// One query's part of the page, with a list of at most `room` bytes.
fn section(scores: &Scores, view: &View, mut room: usize) -> Value {
    let near = view.near(std::slice::from_ref(scores));
    let all = Vec::from_iter(
        scores
            .matches
            .iter()
            .chain(&scores.near)
            .map(|row| (scores, row)),
    );
    let fields = Field::with_reason(Field::shown(std::slice::from_ref(scores)), &all);
    let shown = |row: &Match| {
        let cells = Vec::from_iter(fields.iter().map(|field| field.rounded((scores, row))));
        json!({"marked": view.finds((scores, row)), "cells": cells})
    };
    let most = view.top.unwrap_or(TOP).min(100);
    let top = Vec::from_iter(view.rank(scores).into_iter().take(most).map(shown));

    // Each row is its cells, whether it has a star, and the IoQ that chance would give it.
    let rounded = |number: f64| format!("{number:.4e}").parse::<f64>().ok();
    let data = |row: &Match| {
        let mut cells =
            Vec::from_iter(fields.iter().map(|field| match field.cell((scores, row)) {
                Cell::Text(name) => json!(printable(name)),
                Cell::Fraction(fraction) => json!(rounded(fraction)),
                cell => json!(cell),
            }));
        let chance = row.estimate.and_then(|estimate| {
            rounded(estimate.by_chance / f64::from(scores.query_magnitude.max(1)))
        });
        cells.extend([json!(u8::from(view.finds((scores, row)))), json!(chance)]);
        // With no '<' in it, nothing can end the script element that holds it.
        Value::from(cells).to_string().replace('<', "\\u003c")
    };
    let mut listed = view.with_page();
    listed.top = Some(MOST_ROWS);
    let fits = |row: &String| {
        room.checked_sub(row.len() + 2)
            .map(|left| room = left)
            .is_some()
    };
    let mut ranked = listed.rows(std::slice::from_ref(scores));
    ranked.retain(|&row| scores.reach.is_none() || view.finds(row));
    let rows = Vec::from_iter(ranked.iter().map(|(_, row)| data(row)).take_while(fits));
    json!({
        "name": printable(&scores.query),
        "owner": scores.origin.owner.as_deref().map(printable),
        "loci": scores.parameters.has_loci(),
        "columns": headings(&fields),
        "sort": view.order(scores).name(),
        "matches_first": view.lifts_any(&ranked),
        "magnitude": scores.query_magnitude,
        "entries": scores.entries(),
        "listed": rows.len(),
        "verdict": verdict::of_query(scores, view).trim_start_matches("* "),
        "histogram": scores.parameters.has_loci().then(|| distances::histogram(&scores.distances, view.radius(scores), scores.reach.is_none())),
        "by_threshold": scores.reach.is_some(),
        "searched": scores.was_searched(),
        "top": top,
        "near": Vec::from_iter(near.iter().take(most).map(|(_, row)| shown(row))),
        "rows": format!("[{}]", rows.join(",\n")),
    })
}
