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
        .noticed("new may search db, later");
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
    assert_eq!(seen_by(&site, &site.start("all"), &site.token), ["db"]);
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
