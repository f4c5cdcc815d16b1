//! One page that needs no network: the top matches, a plot against chance or a histogram of
//! distances, and the best entries' scores.
//!
//! The template escapes what it shows. The rest of the rows travel as JSON, which the page's
//! script puts in as text, and a content security policy lets nothing else run or load.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::value::{Serde, Value};
use serde_json::json;
use sha2::{Digest, Sha256};
use sigdb_database::Labels;

use crate::column::Cell;
use crate::{Column, Match, Scores, View, distances, printable, table};

/// The text that every HTML report starts with, by which it is told from other files.
pub const HTML_START: &str = "<!doctype html><!-- sigdb report -->";

const STYLE: &str = include_str!("page/style.css");
const SCRIPT: &str = include_str!("page/report.js");
const TOP: usize = 10;
/// The most entries that are listed for one query.
pub(crate) const MOST_ROWS: usize = 20_000;
/// The most bytes in all queries' lists together.
const LISTED_BYTES: usize = 3_500_000;

/// Renders a MiniJinja template with `values`, which are escaped, as a page in the reports' style.
/// The template must extend `frame.html`. Fails if it can't be parsed or rendered.
pub fn html_page(template: &str, values: impl serde::Serialize) -> io::Result<String> {
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
    let mut environment = minijinja::Environment::new();
    for (name, text) in [
        ("start", HTML_START.into()),
        ("style", STYLE.into()),
        ("script", SCRIPT.into()),
        ("style_hash", hash(STYLE)),
        ("script_hash", hash(SCRIPT)),
    ] {
        environment.add_global(name, Value::from_safe_string(text));
    }
    for (name, text) in [
        ("frame.html", include_str!("page/frame.html")),
        ("histogram.html", include_str!("page/histogram.html")),
    ] {
        environment
            .add_template(name, text)
            .map_err(io::Error::other)?;
    }
    environment
        .render_named_str("page.html", template, Serde(values))
        .map_err(io::Error::other)
}

pub(crate) fn write(mut out: impl Write, queries: &[Scores], view: &View) -> io::Result<()> {
    let first = queries.first();
    let columns = first
        .into_iter()
        .flat_map(|scores| Column::shown(&scores.parameters));
    let values = json!({
        "columns": Vec::from_iter(columns.map(|column| [column.name(), column.meaning()])),
        "loci": first.is_some_and(|scores| scores.parameters.has_loci()),
        "near": distances::NEAR,
        "queries": Vec::from_iter(queries.iter().map(|scores| section(scores, view, LISTED_BYTES / queries.len()))),
        "parameters": first.map(|scores| scores.parameters.named()),
        "opaque": queries.iter().any(|scores| scores.labels == Labels::Opaque),
        "sort": first.map_or(view.sort, |scores| view.order(scores)).name(),
    });
    out.write_all(html_page(include_str!("page/report.html"), values)?.as_bytes())
}

/// One query's part of the page, with a list of at most `room` bytes.
fn section(scores: &Scores, view: &View, mut room: usize) -> serde_json::Value {
    let columns = Column::shown(&scores.parameters);
    let shown = |row: &&Match| json!({"marked": table::is_marked(row), "cells": Vec::from_iter(columns.iter().map(|&column| table::cell(column, scores, row)))});
    let top = Vec::from_iter(
        view.rank(scores)
            .iter()
            .take(view.top.unwrap_or(TOP).min(100))
            .map(shown),
    );

    // Each row is its cells, whether it has a star, and the IoQ that chance would give it.
    let rounded = |number: f64| format!("{number:.4e}").parse::<f64>().ok();
    let data = |row: &Match| {
        let mut cells =
            Vec::from_iter(columns.iter().map(|column| match column.cell(scores, row) {
                Cell::Text(name) => json!(printable(name)),
                Cell::Fraction(fraction) => json!(rounded(fraction)),
                cell => json!(cell),
            }));
        let chance = row.estimate.and_then(|estimate| {
            rounded(estimate.by_chance / f64::from(scores.query_magnitude.max(1)))
        });
        cells.extend([json!(u8::from(table::is_marked(row))), json!(chance)]);
        // With no '<' in it, nothing can end the script element that holds it.
        serde_json::Value::from(cells)
            .to_string()
            .replace('<', "\\u003c")
    };
    let mut listed = view.with_page();
    listed.top = Some(MOST_ROWS);
    let fits = |row: &String| {
        room.checked_sub(row.len() + 2)
            .map(|left| room = left)
            .is_some()
    };
    let rows = Vec::from_iter(listed.rank(scores).into_iter().map(data).take_while(fits));
    json!({
        "name": printable(&scores.query),
        "magnitude": scores.query_magnitude,
        "entries": scores.entries(),
        "listed": rows.len(),
        "verdict": table::verdict(scores, view).trim_start_matches("* "),
        "histogram": scores.parameters.has_loci().then(|| distances::histogram(scores, view.max_distance.unwrap_or(distances::NEAR))),
        "top": top,
        "rows": format!("[{}]", rows.join(",\n")),
    })
}
