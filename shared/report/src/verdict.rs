//! What one query's scores come to, in a sentence.

use crate::distances::NEAR;
use crate::{Reach, Scores, View, count};

/// A table's filter with 128 slots or more for each locus has a standard deviation below this, at [`NEAR`].
const COUNTED: f64 = 0.29;

/// What the scores of all entries, shown or not, say in words.
pub(crate) fn of_query(scores: &Scores, view: &View) -> String {
    if let Some(reach) = &scores.reach {
        return of_reach(scores, reach);
    } else if scores.parameters.has_loci() {
        return of_distances(scores, view.max_distance);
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
        0 if tested == 1 && entries > 1 => {
            "The one entry that has a p-value doesn't match beyond chance.".into()
        }
        0 if tested < entries => {
            format!("Of the {tested} entries that have a p-value, none matches beyond chance.")
        }
        0 => "No entry matches beyond chance.".into(),
        1 => "* 1 entry matches beyond chance.".into(),
        count => format!("* {count} entries match beyond chance."),
    }
}

/// How many entries opened, and whether that is all that are near.
fn of_reach(scores: &Scores, reach: &Reach) -> String {
    let within = format!(
        "within {} of the query",
        count(reach.radius, "difference", "differences")
    );
    match (scores.distances.between(0, reach.radius), &reach.not_judged) {
        (0, None) => format!("No entry is {within}."),
        (0, Some(reason)) => format!("The query is not judged: {reason}."),
        (near, not_judged) => {
            let more = not_judged
                .iter()
                .map(|reason| format!(" More may be, since {reason}."));
            format!(
                "* {} {within}.{} {}",
                count(near, "entry is", "entries are"),
                String::from_iter(more),
                precision(scores)
            )
        }
    }
}

/// How many entries are near, and within `limit` too if that is another, and how sure a figure is.
fn of_distances(scores: &Scores, limit: Option<u32>) -> String {
    let all = &scores.distances;
    let Some(nearest) = all.nearest() else {
        return "No entry shares enough loci with the query to have a distance: it is another species, a plasmid or too incomplete.".into();
    };
    let mut words = match all.between(0, NEAR) {
        0 => format!(
            "No entry is within {NEAR} differences of the query (the nearest has {nearest})"
        ),
        near => format!(
            "* {} within {NEAR} differences of the query",
            count(near, "entry is", "entries are")
        ),
    };
    if let Some(limit) = limit.filter(|&limit| limit != NEAR) {
        let within = count(all.between(0, limit), "is", "are");
        words += &format!(", and {within} within {limit}");
    }
    if all.unjudged > 0 {
        let unjudged = count(all.unjudged, "shares", "share");
        words += &format!("; {unjudged} too few loci to judge");
    }
    format!("{words}. {}", precision(scores))
}

/// How sure its distances are.
pub(crate) fn precision(scores: &Scores) -> String {
    let nearest = scores.distances.nearest;
    let deviation = nearest.map_or(0.0, |nearest| nearest.deviation_at(NEAR));
    let margin = (2.0 * deviation).max(1.0);
    if !scores.distances.has_estimates {
        "Distances are exact counts.".into()
    } else if scores.parameters.locus_count().is_some() && deviation < COUNTED {
        format!(
            "Distances are counts: up to {NEAR}, at least 9 in 10 are exact, and the rest 1 or 2 too low."
        )
    } else {
        format!("Distances are estimates: near {NEAR}, about 19 in 20 are right to ±{margin:.0}.")
    }
}
