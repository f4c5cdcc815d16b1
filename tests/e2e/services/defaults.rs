//! What a tenant and a querier get when nobody has chosen anything.

use super::rig::*;

fn seen_by(site: &Site, server: &Process, token: &str) -> Vec<String> {
    let mut api = site.api(server);
    api.token = token.trim().into();
    let offers = api.get("/v1/databases").expect(200);
    list(&offers["databases"])
        .iter()
        .map(|offer| string(&offer["name"]).into())
        .collect()
}

#[test]
fn a_tenant_sees_no_database_that_is_added_after_it_unless_the_owner_says_so() {
    let site = Site::new().alone();
    // With no settings, as in the README.
    let token = site.desk.output("tenant add new --tenants tenants.toml");
    site.index("later", "entries.fa");
    let server = site.start("all");
    assert_eq!(seen_by(&site, &server, &token), ["db"]);
    assert_eq!(seen_by(&site, &server, &site.token), ["db", "later"]);
    site.sigdb("tenant set new --reset database")
        .noticed("new may search later");
    assert_eq!(seen_by(&site, &server, &token), ["db", "later"]);
    Desk::new().refused(
        "tenant add new --tenants tenants.toml",
        "no database is found",
    );
}

#[test]
fn a_stored_tenant_with_no_list_keeps_the_databases_that_are_there_and_gains_none() {
    let site = Site::new().alone();
    site.shell("sed -i /all_databases/d tenants.toml");
    assert_eq!(seen_by(&site, &site.start("all"), &site.token), ["db"]);
    site.index("later", "entries.fa");
    let server = site.start("all");
    assert_eq!(seen_by(&site, &server, &site.token), ["db"]);

    // The old file comes back, as from a backup.
    site.api(&server).ask("db");
    drop(server);
    site.shell("sed -i /^databases/d tenants.toml");
    site.refuses(
        site.command("serve all").env("SIGDB_LOG_LEVEL", "error"),
        "lab has no list",
    );
}

#[test]
fn an_owner_cant_steer_a_querier_down_to_paillier() {
    let site = Site::new().alone();
    let server = site.start("all");
    let (api, search) = (
        site.api(&server),
        "search query.fa --database db --format json",
    );
    assert_eq!(
        succeed(&mut api.command(search)).stdout,
        site.expected("db")
    );
    site.sigdb("tenant set lab --allow-scheme paillier");
    site.refuses(
        &mut api.command(search),
        "to accept that give --scheme paillier",
    );
    assert_eq!(api.left_total("db"), 999);
    succeed(&mut api.command(&format!("{search} --scheme paillier")));
}

#[test]
fn the_total_follows_from_the_smallest_entries_and_the_owner_is_told_what_a_larger_one_exposes() {
    let site = Site::new().alone().with("LIMITS__QUERIES_TOTAL", "");
    let index = |length, flags| {
        site.write_fasta("next.fa", [(length, dna(length))]);
        site.sigdb(&format!("index next.fa -o databases/mixed {flags}"));
    };
    index(500_000, "--filter-bits 100000 --scaled 250");
    let server = site.start("all");
    let api = site.api(&server);
    assert!((65..75).contains(&api.left_total("mixed")));
    index(50_000, "--add");
    let total = api.left_total("mixed");
    assert!((9..=11).contains(&total), "{total}");
    site.sigdb("tenant add new --database mixed")
        .noticed(&format!(
            "with {total} queries in all. With those a cheat reads under a tenth"
        ));
    site.sigdb("tenant set new --queries-total 50")
        .noticed("% of each of the smallest entries");
    site.sigdb("tenant set new --queries-total 1000")
        .noticed("could read the whole of each");

    let search = "search next.fa --database mixed";
    (0..total).for_each(|_| _ = succeed(&mut api.command(search)));
    assert_has(&fail(&mut api.command(search)).stderr, "are used up");
    assert_eq!(site.json("admin budgets")["budgets"][1]["left_total"], 0);
}
