//! The decrypt service's page, in a real browser.

use serde_json::json;

use super::rig::*;

#[test]
fn a_person_searches_by_keyboard_or_by_dropping_files_and_no_other_site_can() {
    let site = Site::new().with_plate(3).with("KEY", "key");
    site.write("plate/<i>unrelated.fa", dna(150));
    site.index("db", "entries.fa -k 15 --labels names");
    site.index("other", "entries.fa");
    let fleet = site.fleet();
    let proxy = Proxy::to(&fleet.intake.url()).tapped();
    let decrypt = site.start_with("decrypt", &[("SERVER", &proxy.url), ("TOKEN", &site.token)]);

    let seen = site.browse(&format!("page {} plate query.fa", decrypt.link().unwrap()));
    let has = |part: &str, text: &str| assert_has(&seen[part].to_string(), text);
    has("unchosen", "Choose a database first");
    has("single", "Done: 1 sample is answered. It used 1 query.");
    has("report", r#"["query.fa","e3\t"#);

    has("plate", "<i>unrelated.fa and 3 other files, in db");
    assert_eq!(
        seen["csv"],
        site.output("search plate --db databases/db --format csv")
    );
    has(
        "summary",
        r#"["<i>unrelated.fa\t0\tno match","s00.fa\t1\te0\t"#,
    );
    has("unfolded", "\"e0\\t");
    assert_eq!(seen["shaded"], 3);
    // A file that lists a path on the service's machine is not followed.
    has("list", "The search failed. It used 0 queries.");
    has("list", "<b>list.txt: this is not FASTA");

    let budget = |left: u32| format!("Queries left: {left} today, {} in all", 900 + left);
    assert_eq!(seen["budgets"], json!([100, 95, 95].map(budget)));
    has(
        "jobs",
        r#"["s02.fa","s01.fa","s00.fa","<i>unrelated.fa","query.fa"]"#,
    );
    assert_eq!([&seen["searches"], &seen["framed"]], [3, 0]);
    assert_eq!(fleet.api.left_total("db"), 995);

    // Only loading the page asks the owner for the budget, and nothing of a sample goes there.
    let bases = site.text("query.fa");
    assert!(!proxy.has_carried(&bases[20..50]) && !proxy.has_carried("query.fa"));
    let carried = proxy.carried();
    let listings = memchr::memmem::find_iter(&carried, b"GET /v1/databases ");
    assert_eq!(listings.count(), 4);
}
