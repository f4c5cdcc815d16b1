//! What one query's scores come to, in a sentence.

use crate::distances::USUAL_RADIUS;
use crate::finding::TOO_ALIKE;
use crate::{Scores, Verdict, View, count, printable};

/// A table's filter with 128 slots or more for each locus has a standard deviation below this, at [`USUAL_RADIUS`].
const COUNTED: f64 = 0.29;

/// What the scores of all entries, shown or not, say in words.
pub(crate) fn of_query(scores: &Scores, view: &View) -> String {
    if scores.parameters.has_loci() || !scores.was_searched() {
        return of_distances(scores, view);
    }
    let (tally, k) = (scores.tally(), scores.parameters.k());
    let (entries, tested) = (tally.entries, tally.tested);
    match tally.significant {
        0 if tally.estimated == 0 => {
            "The filters are too full or too empty, so these scores say nothing.".into()
        }
        0 if tested == 0 => format!(
            "At k = {k} unrelated sequences share many k-mers, so there is no ANI or p-value."
        ),
        0 if let Some(reason) = scores.why_sparse() => {
            format!("The query is not judged: {reason}.")
        }
        0 if tested == 1 && entries > 1 => {
            "The one entry that has a p-value doesn't match beyond chance.".into()
        }
        0 if tested < entries => {
            format!("Of the {tested} entries that have a p-value, none matches beyond chance.")
        }
        0 => "No entry matches beyond chance.".into(),
        related if scores.are_too_alike() => format!(
            "* {} related to the query. But {TOO_ALIKE}.",
            count(related, "entry is", "entries are")
        ),
        1 => "* 1 entry matches beyond chance.".into(),
        count => format!("* {count} entries match beyond chance."),
    }
}

/// How many entries are within the radius, whether that is all there are, and how sure a figure is.
fn of_distances(scores: &Scores, view: &View) -> String {
    let (finding, all) = (scores.finding(view), &scores.distances);
    let within = format!(
        "within {} of the query",
        count(view.radius(scores), "difference", "differences")
    );
    let reason = finding.reason.as_deref().map(printable);
    let mut words = match (finding.outcome, &reason) {
        (Verdict::Match, _) => format!(
            "* {} {within}",
            count(finding.matches, "entry is", "entries are")
        ),
        (Verdict::NoMatch, Some(reason)) => return format!("No entry is {within}, but {reason}."),
        (Verdict::NotJudged, Some(reason))
            if scores.gap.is_none() && all.may_be_within(view.radius(scores)) > 0 =>
        {
            return format!("No match {within} was found, but {reason}.");
        }
        (outcome, Some(reason)) => return format!("The query is {}: {reason}.", outcome.name()),
        (_, None) if scores.reach.is_some() => return format!("No entry is {within}."),
        (_, None) => format!(
            "No entry is {within} (the nearest has {})",
            all.nearest().unwrap_or(0)
        ),
    };
    if all.unjudged > all.may_be_within(view.radius(scores)) {
        words += &format!("; {} not judged", count(all.unjudged, "is", "are"));
    }
    words.extend(reason.map(|reason| format!(". More may be, since {reason}")));
    format!("{words}. {}", precision(scores))
}

/// How sure its distances are, and how much they say.
pub(crate) fn precision(scores: &Scores) -> String {
    let nearest = scores.distances.nearest;
    let deviation = nearest.map_or(0.0, |nearest| nearest.deviation_at(USUAL_RADIUS));
    let margin = (2.0 * deviation).max(1.0);
    if let Some(loci) = scores
        .parameters
        .locus_count()
        .filter(|_| scores.parameters.usual_radius() < USUAL_RADIUS)
    {
        format!("With only {loci} loci, a match shows a common type, and not an outbreak.")
    } else if !scores.distances.has_estimates {
        "Distances are exact counts.".into()
    } else if scores.parameters.locus_count().is_some() && deviation < COUNTED {
        format!(
            "Distances are counts: up to {USUAL_RADIUS}, at least 9 in 10 are exact, and the rest 1 or 2 too low."
        )
    } else {
        format!(
            "Distances are estimates: near {USUAL_RADIUS}, about 19 in 20 are right to ±{margin:.0}."
        )
    }
}
