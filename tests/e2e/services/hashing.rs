//! Jobs with other parameters than their database's.

use super::rig::*;

fn site() -> Site {
    let site = Site::new().with("CONFIG", "sigdb.toml");
    site.write("sigdb.toml", "[allow.kept]\nk = [5, 11]\nfilter_bits = [600]\nstrand = ['canonical']\n[allow.db]\nk = [11]");
    site.index(
        "kept",
        "entries.fa --keep-sequences --labels names --chunk-entries 1",
    );
    site
}

fn assert_as_if_indexed_so(api: &Api, flags: &str) {
    let remote = api.search(&format!("query.fa --database kept {flags}"));
    let local = format!("query.fa --db entries.fa --preset paper {flags}");
    assert_eq!(remote.stdout, api.desk.search(&local).stdout);
}

#[test]
fn chunks_are_hashed_once_across_hashers_and_then_cached() {
    let site = site();
    let (fleet, second) = (site.fleet(), site.start("hasher"));
    let hashed = || [&fleet.hasher, &second].map(|hasher| hasher.metric("chunks_hashed_total"));

    std::thread::scope(|scope| {
        (0..2).for_each(|_| drop(scope.spawn(|| assert_as_if_indexed_so(&fleet.api, "-k 11"))))
    });
    assert!(hashed().iter().sum::<f64>() == 12.0, "{:?}", hashed());
    assert!(!hashed().contains(&0.0), "{:?}", hashed());
    assert_as_if_indexed_so(&fleet.api, "-k 11");
    assert_as_if_indexed_so(&fleet.api, "");
    assert_eq!(hashed().iter().sum::<f64>(), 12.0);
    assert_as_if_indexed_so(&fleet.api, "-k 5 --filter-bits 600 --strand canonical");
    assert_eq!(hashed().iter().sum::<f64>(), 24.0);
}

#[test]
fn the_cache_keeps_to_its_bound_and_evicted_filters_are_made_again() {
    let site = site().with("LIMITS__FILTER_CACHE_MIB", 0);
    site.index(
        "kept",
        "entries.fa --keep-sequences --labels names --chunk-entries 6",
    );
    let fleet = site.fleet();
    assert_as_if_indexed_so(&fleet.api, "-k 11");
    assert_eq!(site.keys("filters:*").len(), 1);
}

#[test]
fn anything_else_is_refused_with_what_is_allowed() {
    let site = site();
    let intake = site.start("intake");
    const ALLOWED: &str = "allows in their place k [5, 11], filter_bits [600], strand [canonical]";
    for flags in ["-k 12", "-k 11 --scaled 2", "--filter-bits 601"] {
        site.api(&intake)
            .refused(&format!("search query.fa --database kept {flags}"), ALLOWED);
    }
    // It has an allow-list, but no sequences.
    site.api(&intake).refused(
        "search query.fa --database db -k 11",
        "allows in their place nothing else",
    );

    site.index("twelve", "entries.fa -k 12");
    assert_has(
        &site
            .api(&intake)
            .post("kept", &site.query("twelve"))
            .expect_problem(422, "parameters"),
        ALLOWED,
    );
}
