//! Jobs under the LWE scheme, whose tasks span chunks and read hints.

use super::rig::*;

/// The tenant may use LWE, and its key is for that. `db` has hints, and 150 chunks of one entry.
fn site() -> Site {
    let mut site = Site::new().with("ALLOW__KEPT__FILTER_BITS", "[30000]");
    site.write("more.fa", random_fasta("more", 138, 200));
    site.index(
        "db",
        "entries.fa more.fa --entries record --chunk-entries 1 --hints always",
    );
    std::fs::remove_file(site.path("key")).unwrap();
    site.sigdb("keygen -o key --scheme lwe");
    site.token = site.add_tenant("quick --allow-scheme lwe");
    site
}

#[test]
fn a_job_goes_through_all_five_services_in_few_tasks_and_the_next_finds_its_chunks_cached() {
    let site = site();
    let (fleet, query) = (site.fleet(), site.query("db"));
    let expected = site
        .search("query.fa --db databases/db --scheme bfv")
        .stdout;
    let api = &fleet.api;
    api.as_tenant(&site.add_tenant("plain --allow-scheme paillier"))
        .post("db", &query)
        .expect_problem(403, "scheme");

    let job = api.submit("db", &query);
    assert_eq!(site.scores(&api.result(&job)), expected);
    assert_eq!(api.ended(&job)["chunks_done"], 150);
    let decrypt = site.start_with("decrypt", &[("KEY", "key"), ("TENANT", "quick")]);
    assert_eq!(site.api(&decrypt).scores(&job).text(), expected);
    assert_eq!(
        fleet
            .searcher
            .metric(r#"stage_duration_seconds_count{stage="score"}"#),
        3.0
    );
    assert!(site.keys("part:*").is_empty());

    assert_eq!(
        api.search("query.fa --database db --key key").stdout,
        expected
    );
    assert_eq!(
        fleet.searcher.metric(r#"cache_hits_total{cache="chunks"}"#),
        150.0
    );
}

#[test]
fn a_damaged_hint_fails_its_job_which_goes_on_once_the_hints_are_made_anew() {
    let site = site().with("LIMITS__ATTEMPTS", 1);
    let (fleet, expected) = (site.fleet(), site.expected("db"));
    let file = site.listing("databases/db/hints").remove(0);
    std::fs::write(file, [0; 13_568]).unwrap();

    let api = &fleet.api;
    let job = api.ask("db");
    api.assert_fails(&job, "hints is missing or damaged");
    until("the task is set aside", || site.dead_letters().pop());
    site.sigdb("index -o databases/db --hints always");
    site.sigdb("admin replay");
    assert_eq!(site.scores(&api.result(&job)), expected);
}

#[test]
fn hashers_make_hints_for_other_parameters_and_a_damaged_one_is_not_used() {
    let site = site();
    site.index(
        "kept",
        "entries.fa --keep-sequences --labels names --chunk-entries 6 --hints always",
    );
    let fleet = site.fleet();
    let local = "search query.fa --db entries.fa --preset paper --filter-bits 30000 --format json";
    let expected = site.desk.output(local);
    let remote = || {
        fleet
            .api
            .search("query.fa --database kept --filter-bits 30000")
            .stdout
    };

    assert_eq!(remote(), expected);
    let hints = site.keys("filters:*:hints");
    assert_eq!(hints.len(), 2);
    assert_eq!(remote(), expected);
    assert_eq!(fleet.hasher.metric("chunks_hashed_total"), 2.0);

    // Damage to a hint, or to its filter, has both made anew.
    let filters = hints[0].trim_end_matches(":hints");
    for (key, hashed) in [(hints[0].as_str(), 3.0), (filters, 4.0)] {
        site.redis::<()>(&["SETRANGE", key, "0", "damaged!"]);
        assert_eq!(remote(), expected);
        assert_eq!(fleet.hasher.metric("chunks_hashed_total"), hashed);
        assert_eq!(site.keys("filters:*:hints").len(), 2);
    }
}
