//! Databases of loci, through the five services.

use super::rig::*;
use crate::outbreak::{SMALL, isolates, profiles};

#[test]
fn a_search_is_one_query_and_one_charge_under_every_scheme() {
    let mut site = Site::new().with("ALLOW__ISOLATES__FILTER_BITS", "[30000]");
    isolates(&site.desk);
    profiles(&site.desk);
    site.sigdb(&format!("index isolates -o databases/isolates {SMALL} --chunk-entries 2 --keep-sequences --labels names"));
    site.sigdb("index profiles.tsv -o databases/profiles --chunk-entries 4");
    site.token = site.add_tenant("any --exact-distances --allow-scheme bfv --allow-scheme lwe");
    let fleet = site.fleet();
    let api = &fleet.api;
    let client = |arguments: &str| fleet.api.command(arguments);

    for (sample, database) in [("isolate.fa", "isolates"), ("sample.csv", "profiles")] {
        let search = format!("search {sample} --format json");
        let expected = site.output(&format!("{search} --db databases/{database} --scheme lwe"));
        for scheme in ["paillier", "bfv", "lwe"] {
            let before = api.left_total(database);
            let found = succeed(&mut client(&format!(
                "{search} --database {database} --scheme {scheme}"
            )));
            assert_eq!(found.stdout, expected.clone());
            assert_eq!(api.left_total(database), before - 1);
        }
    }

    // Hashers make both sections, and both hints, for other parameters.
    let search = "search isolate.fa --format json --filter-bits 30000";
    let expected = site.output(&format!(
        "{search} --db isolates --preset outbreak --scaled 100 --scheme lwe"
    ));
    assert_eq!(
        succeed(&mut client(&format!("{search} --database isolates"))).stdout,
        expected
    );
    assert_eq!(site.keys("filters:*:hints").len(), 3);

    // Flags that would show nothing are refused before a query is paid for.
    let before = api.left_total("db");
    site.refuses(
        &mut client("search query.fa --database db --max-distance 10"),
        "gives no allele distances",
    );
    assert_eq!(api.left_total("db"), before);
}

#[test]
fn a_table_with_more_rows_than_the_budget_covers_spends_none_of_it() {
    let mut site = Site::new();
    profiles(&site.desk);
    site.sigdb("index profiles.tsv -o databases/profiles");
    site.token = site.add_tenant("few --allow-scheme lwe --queries-total 14");
    let all = site.start("all");
    let mut search = site
        .api(&all)
        .command("search profiles.tsv --database profiles");
    site.refuses(
        &mut search,
        "there are 15 samples, and your budget for profiles has room for 14 today",
    );
    assert_eq!(site.api(&all).left_total("profiles"), 14);
}

#[test]
fn the_decrypt_service_limits_by_distance() {
    let site = Site::new().with("KEY", "key");
    profiles(&site.desk);
    site.sigdb("index profiles.tsv -o databases/profiles");
    site.write("query.fa", site.read("sample.csv"));
    site.sigdb("tenant set lab --exact-distances");
    let fleet = site.fleet();
    let api = &fleet.api;
    let job = api.ask("profiles");
    api.result(&job);

    let decrypt = site.start_with("decrypt", &[("TENANT", "lab")]);
    let scores = |options| {
        site.api(&decrypt)
            .get(&format!("/v1/jobs/{job}/scores?{options}"))
    };
    assert_eq!(
        list(&scores("max_distance=2").expect(200)["matches"]).len(),
        3
    );
    scores("min_score=0.5").expect_problem(400, "bad_option");
}
