//! What the scores of many samples, or from several owners, say together.

use serde_json::{Value, json};

use crate::field::{self, Field};
use crate::finding::TOO_ALIKE;
use crate::scores::Row;
use crate::{Column, Scores, Verdict, View, count, printable, verdict};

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

/// The radius in force, in words. Owners may differ in it.
pub(crate) fn within(queries: &[Scores], view: &View) -> String {
    let mut radii = Vec::new();
    for finding in queries.iter().map(|scores| scores.finding(view)) {
        let of_owner = finding
            .radius
            .map(|radius| (radius, finding.owner.unwrap_or_default()));
        radii.extend(of_owner.filter(|of_owner| !radii.contains(of_owner)));
    }
    let first = radii.first().map_or_else(
        || queries.first().map_or(0, |scores| view.radius(scores)),
        |first| first.0,
    );
    if radii.iter().all(|&(radius, _)| radius == first) {
        return format!("within {}", count(first, "difference", "differences"));
    }
    let each = radii
        .iter()
        .map(|(radius, owner)| format!("{radius} at {}", printable(owner)));
    format!(
        "within the owner's radius ({})",
        Vec::from_iter(each).join(", ")
    )
}

/// How many entries match a sample, whether or not their matches were kept.
fn found(sample: &[Scores], view: &View) -> usize {
    sample
        .iter()
        .map(|scores| scores.finding(view).matches)
        .sum()
}

/// How many of the samples have a match, and how sure that is.
fn verdict(queries: &[Scores], view: &View) -> String {
    let near = within(queries, view);
    let how = match kinds(queries) {
        (false, _) => "beyond chance".into(),
        (true, false) => near,
        (true, true) => format!("beyond chance or {near}"),
    };
    let matched = samples(queries)
        .filter(|sample| found(sample, view) > 0)
        .count();
    let mut words = match (samples(queries).count(), found(queries, view)) {
        (1, 0) if is_unmatched(queries, view) => format!("No entry matches {how}."),
        (1, 0) => format!("No match {how} was found, but there may be some."),
        (1, found) => format!("{} {how}.", count(found, "entry matches", "entries match")),
        (all, _) => format!(
            "{matched} of {all} samples {} a match {how}.",
            if matched == 1 { "has" } else { "have" }
        ),
    };
    if queries.iter().any(Scores::are_too_alike) {
        words += &format!(" But {TOO_ALIKE}.");
    }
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

/// Whether every owner has judged it, and none has a match.
fn is_unmatched(sample: &[Scores], view: &View) -> bool {
    sample
        .iter()
        .all(|scores| scores.finding(view).outcome == Verdict::NoMatch)
}

/// Lines for people, which name each sample at each owner unless it has matches there and none can be missing.
/// The first is "No match", for the samples that have none at any owner.
fn without_matches(queries: &[Scores], view: &View) -> Vec<String> {
    let mut lines = vec![(("No match".to_owned(), None), Vec::new())];
    for sample in samples(queries) {
        let is_sure = |scores: &Scores| scores.finding(view).reason.is_none();
        if is_unmatched(sample, view) && sample.iter().all(is_sure) {
            lines[0].1.push(sample[0].query.clone());
            continue;
        }
        for finding in sample.iter().map(|scores| scores.finding(view)) {
            let (start, at) = match (finding.outcome, &finding.reason) {
                (Verdict::Match, None) => continue,
                (Verdict::Match, Some(reason)) if reason == TOO_ALIKE => continue,
                (Verdict::Match, Some(_)) => ("May have more matches", "at"),
                (Verdict::NoMatch, _) => ("No match", "at"),
                (Verdict::NotJudged, _) => ("Not judged", "at"),
                (Verdict::NotAnswered, _) => ("Not answered", "by"),
            };
            let start = finding
                .owner
                .map_or(start.into(), |owner| format!("{start} {at} {owner}"));
            let line = (start, finding.reason);
            match lines.iter_mut().find(|(other, _)| *other == line) {
                Some((_, names)) => names.push(finding.query),
                None => lines.push((line, vec![finding.query])),
            }
        }
    }
    lines.retain(|(_, names)| !names.is_empty());
    lines.sort_by_key(|((start, _), _)| (start != "No match", start.clone()));
    let line = |((start, reason), names): ((String, Option<String>), Vec<String>)| {
        let reason = reason.map(|reason| format!(" ({reason})"));
        printable(&format!(
            "{start}: {}{}",
            names.join(", "),
            reason.unwrap_or_default()
        ))
    };
    lines.into_iter().map(line).collect()
}

/// What a search of any number of samples comes to, in a few lines that are fit to print.
pub fn outcomes(queries: &[Scores], view: &View) -> Vec<String> {
    [vec![verdict(queries, view)], without_matches(queries, view)].concat()
}

/// A sample's matches, best first, among all that were kept.
pub(crate) fn matches<'a>(sample: &'a [Scores], view: &View) -> Vec<Row<'a>> {
    let rows = |scores: &'a Scores| scores.matches.iter().map(move |row| (scores, row));
    let all = sample.iter().flat_map(rows);
    let mut rows = Vec::from_iter(all.filter(|&row| view.finds(row)));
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
        let outcome = |scores: &Scores| {
            let at = scores
                .origin
                .owner
                .as_ref()
                .map(|owner| format!(" at {}", printable(owner)));
            format!(
                "{}{}",
                scores.finding(view).outcome.name(),
                at.unwrap_or_default()
            )
        };
        let none = match nearest.filter(|_| is_unmatched(sample, view)) {
            Some(nearest) => format!("no match (the nearest has {nearest} differences)"),
            None if is_unmatched(sample, view) => "no match".into(),
            None => Vec::from_iter(sample.iter().map(outcome)).join("; "),
        };
        json!({
            "name": printable(&sample[0].query),
            "found": found(sample, view),
            "cells": best.map(|row| Vec::from_iter(fields.iter().map(|field| field.rounded(row)))),
            "none": none,
        })
    };
    json!({
        "verdict": verdict(queries, view),
        "outcomes": without_matches(queries, view),
        "columns": field::headings(&fields),
        "lines": Vec::from_iter(samples(queries).map(line)),
    })
}
