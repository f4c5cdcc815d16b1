//! Changing a tenant in place, and seeing what it has spent.

use super::rig::*;

#[test]
fn an_old_token_works_until_its_overlap_ends_and_the_tenant_keeps_all_else() {
    let site = Site::new();
    let first = site.add_tenant("ward --queries-total 5");
    let intake = site.start("intake");
    let api = site.api(&intake);
    let job = api.as_tenant(&first).ask("db");
    let rotate = |flags: &str| {
        site.output(&format!("tenant rotate ward {flags}"))
            .trim()
            .to_owned()
    };
    let works = |token: &String| api.as_tenant(token).get(&format!("/v1/jobs/{job}")).status == 200;

    let second = rotate("");
    assert_eq!([&first, &second].map(works), [true, true]);
    assert_eq!(api.as_tenant(&second).left_total("db"), 4);
    assert!(site.json("tenant list")["tenants"][1]["old_token_until"].is_string());

    let third = rotate("--overlap-hours 0.0005");
    assert_eq!([&first, &third].map(works), [false, true]);
    until_true("the overlap ends", || !works(&second));

    let fourth = rotate("");
    let fifth = rotate("--overlap-hours 0");
    assert_eq!([&third, &fourth, &fifth].map(works), [false, false, true]);
    assert!(!site.text("tenants.toml").contains("old_token"));
    site.refused("tenant rotate nobody", "there is no tenant nobody");
}

#[test]
fn limits_change_in_place_and_comments_stay() {
    let site = Site::new();
    let own = "# Agreed in May.\nqueries_total = 5 # Ask Legal first.\njobs_in_flight = 0x2\n";
    site.write("tenants.toml", site.text("tenants.toml") + own);
    let intake = site.start("intake");
    let api = site.api(&intake);
    api.ask("db");
    let before = site.text("tenants.toml");
    assert_has(&before, own);

    site.sigdb("tenant set lab --queries-total 9 --allow-scheme bfv --pack");
    let offer = api.get("/v1/databases/db").expect(200);
    assert_eq!(offer["budget"]["left_total"], 8);
    assert_eq!(offer["schemes"][1], "bfv");
    assert_eq!(offer["jobs_in_flight"], 2);
    site.sigdb("tenant set lab --reset allow-scheme --reset pack");
    assert_eq!(site.text("tenants.toml"), before.replace("= 5 #", "= 9 #"));
    assert_misused(site.command("tenant set lab"));
}

#[test]
fn spending_is_listed_for_each_database_that_a_tenant_sees_or_has_used() {
    let site = Site::new();
    site.index("other", "entries.fa");
    site.write("databases/notes", "");
    site.add_tenant("ward --database other --queries-per-day 7");
    let intake = site.start("intake");
    for database in ["db", "db", "other"] {
        site.api(&intake).submit(database, &site.query("db"));
    }
    site.sigdb("tenant set lab --database db");
    let table = site.output("admin budgets");
    let rows = table
        .lines()
        .map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    assert_eq!(
        Vec::from_iter(rows),
        [
            "tenant database spent_today spent_total left_today left_total",
            "lab db 2 2 98 998",
            "lab other 1 1 0 0",
            "ward other 0 0 7 1000"
        ]
    );
}
