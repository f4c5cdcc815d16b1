//! What a querier is told of a sample before it is encrypted.

use sigdb_report::count;
use sigdb_sketch::{Depth, Parameters, Sketch};

use crate::NoticeKind;
use crate::notices::{Listener, input};

/// Past these shares of errors in the filter, or of true k-mers dropped, scores are clearly too low.
const MANY_ERRORS: f64 = 0.1;
const MANY_LOST: f64 = 0.2;
/// A query with this share of simple repeats is told of it.
const MANY_REPEATS: f64 = 0.25;

/// Says, before the work of encrypting, what was left out of a query and whether its scores will mean much.
pub(crate) fn advise(
    sketch: &Sketch,
    min_count: u32,
    parameters: &Parameters,
    listener: &Listener,
) {
    let (name, magnitude, scaled) = (&sketch.name, sketch.filter.magnitude(), parameters.scaled());
    if let Some(most) = parameters.max_bases().filter(|&most| sketch.bases > most) {
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!("the query {name} was cut to its first {most} bases"),
        );
    }
    input::notice_skipped(&format!("the query {name}"), sketch.skipped_kmers, listener);
    if sketch.short_records > 0 {
        let records = count(sketch.short_records, "record is", "records are");
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!("in the query {name}, {records} empty or shorter than k"),
        );
    }
    if let repeats @ MANY_REPEATS.. = sketch.composition.repeats() {
        listener.notice(NoticeKind::Sparse, format_args!(
            "{:.0}% of the k-mers of the query {name} are simple repeats, which unrelated sequences have too, so sharing those makes no match",
            100.0 * repeats
        ));
    }
    if let Some(advice) = sketch
        .depth
        .and_then(|depth| advice_on_reads(depth, min_count))
    {
        listener.notice(
            NoticeKind::MinCount,
            format_args!("the query {name} is reads {advice}"),
        );
    }
    if input::overfills(magnitude, parameters) {
        listener.notice(NoticeKind::Overfull, format_args!(
            "the query {name} fills most of its filter, which blurs its scores; for reads give --min-count 2 or more, \
             else search with its parts (--queries record), or index with a larger --filter-bits or --scaled"
        ));
    } else if let Some(hashes) = parameters.few_hashes(magnitude) {
        listener.notice(NoticeKind::Sparse, format_args!(
            "the query {name} keeps only {}, 1 k-mer in {scaled}, which is too few to mean much; \
             to find a gene or a plasmid, index with --window 10000 or a smaller --scaled",
            count(hashes, "hash", "hashes"),
        ));
    }
}

/// Which `--min-count` suits some reads, if the one that was given doesn't.
fn advice_on_reads(depth: Depth, min_count: u32) -> Option<String> {
    let (typical, suited) = (depth.typical, depth.suited);
    let (errors, lost) = (depth.errors, depth.lost);
    let [errors_percent, lost_percent] = [errors, lost].map(|share| (100.0 * share).floor());
    let harm = if errors > MANY_ERRORS {
        format!("{errors_percent}% of its k-mers are errors, which lower its scores")
    } else if lost > MANY_LOST {
        format!(
            "--min-count {min_count} drops {lost_percent}% of {}",
            typical.map_or("its k-mers", |_| "the true ones")
        )
    } else {
        return None;
    };
    Some(match typical {
        Some(times) => format!(
            "that see a true k-mer about {times} times, and {harm}; give --min-count {suited}"
        ),
        None => format!("too shallow or too mixed to tell errors from true k-mers, and {harm}"),
    })
}
