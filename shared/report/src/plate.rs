//! What the scores of many samples, or from several owners, say together.

use serde_json::{Value, json};

use crate::distances::NEAR;
use crate::field::{self, Field};
use crate::scores::Row;
use crate::{Column, Scores, View, count, printable, verdict};

/// Each sample's scores: one, or one from each owner, which follow each other.
pub(crate) fn samples(queries: &[Scores]) -> impl Iterator<Item = &[Scores]> + Clone {
    queries.chunk_by(|a, b| a.query == b.query && a.origin.owner != b.origin.owner)
}

/// Whether any of the scores are allele distances, and whether any are similarities.
pub(crate) fn kinds<'a>(queries: impl IntoIterator<Item = &'a Scores>) -> (bool, bool) {
    let has_loci = |scores: &Scores| scores.parameters.has_loci();
    let has_loci = Vec::from_iter(queries.into_iter().map(has_loci));
    (has_loci.contains(&true), has_loci.contains(&false))
}

/// The distance up to which an entry gets a star.
pub(crate) fn near(queries: &[Scores]) -> u32 {
    queries.first().map_or(NEAR, Scores::near)
}

/// How many entries match a sample, whether or not their matches were kept.
fn found(sample: &[Scores], threshold: u32) -> usize {
    let found =
        |scores: &Scores| scores.tally().significant + scores.distances.between(0, threshold);
    sample.iter().map(found).sum()
}

/// How many of the samples have a match, and how sure that is.
pub(crate) fn verdict(queries: &[Scores], threshold: u32) -> String {
    let near = format!("within {}", count(threshold, "difference", "differences"));
    let how = match kinds(queries) {
        (false, _) => "beyond chance".into(),
        (true, false) => near,
        (true, true) => format!("beyond chance or {near}"),
    };
    let matched = samples(queries)
        .filter(|sample| found(sample, threshold) > 0)
        .count();
    let mut words = match (samples(queries).count(), found(queries, threshold)) {
        (1, 0) => format!("No entry matches {how}."),
        (1, found) => format!("{} {how}.", count(found, "entry matches", "entries match")),
        (all, _) => format!(
            "{matched} of {all} samples {} a match {how}.",
            if matched == 1 { "has" } else { "have" }
        ),
    };
    let measured = queries
        .iter()
        .filter(|scores| scores.distances.nearest().is_some());
    // One sentence stands for all, so it says that they are exact only if each is.
    if let Some(nearest) =
        measured.min_by_key(|scores| (!scores.distances.has_estimates, scores.distances.nearest()))
    {
        words += &format!(" {}", verdict::precision(nearest));
    }
    words
}

/// The names of the samples that were judged, and have no match.
pub(crate) fn unmatched(queries: &[Scores], threshold: u32) -> Vec<String> {
    let unmatched = samples(queries).filter(|sample| {
        found(sample, threshold) == 0 && sample.iter().all(|scores| scores.not_judged().is_none())
    });
    unmatched
        .map(|sample| printable(&sample[0].query))
        .collect()
}

/// A sample's matches, best first, among all that were kept.
pub(crate) fn matches<'a>(sample: &'a [Scores], view: &View) -> Vec<Row<'a>> {
    let rows = |scores: &'a Scores| scores.matches.iter().map(move |row| (scores, row));
    let all = sample.iter().flat_map(rows);
    let mut rows = Vec::from_iter(all.filter(|(_, row)| view.finds(row)));
    rows.sort_by(|&a, &b| view.better_first(a, b));
    rows
}

/// For a page, a table with a line for each sample: its best match, or why it has none.
pub(crate) fn summary(queries: &[Scores], view: &View) -> Value {
    let (distances, similarities) = kinds(queries);
    let mut columns = vec![Column::Entry];
    if distances {
        columns.extend([Column::AlleleDistance, Column::SharedLoci]);
    }
    if similarities {
        let sort = Some(view.sort).filter(|&sort| sort.is_similarity() && sort != Column::Ani);
        columns.extend([Column::Ani, sort.unwrap_or_default()]);
    }
    let mut fields = Vec::from_iter(Field::owner(queries));
    fields.extend(columns.into_iter().map(Field::Own));
    fields.extend(Field::published(queries));

    let line = |sample: &[Scores]| {
        let best = matches(sample, view).first().copied();
        let nearest = sample
            .iter()
            .filter_map(|scores| scores.distances.nearest())
            .min();
        let tested = |scores: &Scores| {
            scores.not_judged().is_none()
                && (scores.parameters.has_loci() || scores.tally().tested > 0)
        };
        json!({
            "name": printable(&sample[0].query),
            "found": found(sample, view.threshold()),
            "cells": best.map(|row| Vec::from_iter(fields.iter().map(|field| field.rounded(row)))),
            "none": match nearest {
                Some(nearest) => format!("none (the nearest has {nearest} differences)"),
                None if sample.iter().any(tested) => "none".into(),
                None => format!("can't tell. {}", verdict::of_query(&sample[0], view)),
            },
        })
    };
    json!({
        "verdict": verdict(queries, view.threshold()),
        "columns": field::headings(&fields),
        "lines": Vec::from_iter(samples(queries).map(line)),
    })
}
