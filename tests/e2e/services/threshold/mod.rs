//! Searches by threshold, at servers.

mod cache;
mod faults;
mod outcomes;
mod steps;
mod tenants;

pub(super) use steps::ByHand;

use super::rig::*;
use crate::threshold::{numbers, write_table};

const SEARCH: &str = "sample.tsv --database table";

/// With the database `table` of five chunks, whose entries s0 to s19 differ from `sample.tsv` at so many of 200 loci.
/// `plate.tsv` has that sample, a stranger, and one with too few calls.
pub(super) fn with_table(site: Site) -> Site {
    write_table(
        &site,
        "entries.tsv",
        200,
        (0..20).map(|own| (format!("s{own}"), 0..own, 0..0)),
    );
    let patient = || ("patient".to_owned(), 0..0, 199..200);
    write_table(&site, "sample.tsv", 200, [patient()]);
    write_table(
        &site,
        "stranger.tsv",
        200,
        [("a stranger with a longer name".into(), 100..160, 0..0)],
    );
    write_table(
        &site,
        "plate.tsv",
        200,
        [
            patient(),
            ("stranger".into(), 100..160, 0..0),
            ("poor".into(), 0..0, 80..200),
        ],
    );
    site.sigdb("index entries.tsv -o databases/table --labels names --chunk-entries 4");
    site
}

/// Checks that a search's JSON has just the entries of `table` that are within this radius of `sample.tsv`.
#[track_caller]
fn assert_within(ran: &Ran, radius: usize) {
    let distances = numbers(0..radius + 1);
    let entries = Vec::from_iter(distances.iter().map(|distance| format!("s{distance}")));
    assert_eq!(
        [ran.column("entry"), ran.column("allele_distance")],
        [entries, distances]
    );
}
