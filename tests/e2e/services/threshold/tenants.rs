//! What each tenant gets of a database for outbreaks.

use serde_json::{Value, json};
use sigdb_runtime::queue::Queue;

use super::*;
use crate::fixtures::fixture;
use crate::outbreak::{SMALL, isolates};

fn assert_only_threshold(site: &Site, api: &Api) {
    let found = api.search(SEARCH);
    assert_within(&found, 10);
    let local = site.search("sample.tsv --db databases/table --scheme threshold");
    assert_eq!(found.stdout, local.stdout);
    for scheme in ["paillier", "bfv", "lwe"] {
        api.refused(
            &format!("search {SEARCH} --scheme {scheme}"),
            "answers only the scheme threshold",
        );
        site.sigdb(&format!("keygen -o {scheme} --scheme {scheme}"));
        site.sigdb(&format!(
            "encrypt sample.tsv --params databases/table --key {scheme} -o q"
        ));
        let detail = api
            .post("table", &site.read("q"))
            .expect_problem(403, "scheme");
        assert_has(&detail, "--exact-distances");
    }
    assert_eq!(api.left_total("table"), 999);
}

#[test]
fn serve_all_answers_only_by_threshold() {
    let site = with_table(Site::new().alone());
    assert_only_threshold(&site, &site.api(&site.start("all")));
}

#[test]
fn so_do_the_five_services_and_their_queue_though_every_scheme_is_allowed() {
    let site = with_table(Site::new());
    site.sigdb("tenant set lab --allow-scheme lwe --allow-scheme bfv");
    let (fleet, _other) = (site.fleet(), site.start("searcher"));
    assert_only_threshold(&site, &fleet.api);

    let job = format!("{:032x}", rand::random::<u128>());
    let mut redis = redis::Client::open(&*site.settings["REDIS_URL"]).unwrap();
    let piece = site.key(&format!("query:lab:{job}:0"));
    redis::cmd("SET")
        .arg(piece)
        .arg(site.read("q"))
        .exec(&mut redis)
        .unwrap();
    site.publish(Queue::Jobs, json!({"format": 1, "type": "job", "tenant": "lab", "job": job, "database": "table", "pieces": 1}));
    let refused = until("the job is refused", || site.audited("job", &*job).pop());
    assert_has(
        string(&refused["reason"]),
        "answers only the scheme threshold",
    );
    assert_eq!(fleet.api.left_total("table"), 999);
    assert_eq!(
        fleet
            .intake
            .metric("stage_duration_seconds_count{stage=\"permit\"}"),
        1.0
    );
    assert!(fleet.intake.metric("downloaded_bytes_total") > 20.0 * 8_192.0);
}

#[test]
fn exact_distances_are_given_only_where_the_owner_says_so() {
    let site = with_table(Site::new().alone());
    site.sigdb("keygen -o lwe --scheme lwe");
    site.sigdb("encrypt sample.tsv --params databases/table --key lwe -o q");
    let compare = "compare q --db databases/table -o r --allow-scheme lwe";
    site.refused(compare, "give --exact-distances");
    site.sigdb(&format!("{compare} --exact-distances"));

    site.sigdb("tenant set lab --exact-distances --allow-scheme lwe");
    let all = site.start("all");
    let api = site.api(&all);
    assert_eq!(api.search(SEARCH).matches().len(), 20);
    assert_within(&api.search(&format!("{SEARCH} --scheme threshold")), 10);
    api.refused(
        &format!("search {SEARCH} --scheme bfv"),
        "has not allowed you the scheme bfv",
    );
    api.refused(
        "search query.fa --database db --scheme threshold",
        "needs a database for outbreaks",
    );
    site.sigdb("tenant set lab --reset exact-distances");
    assert_within(&api.search(SEARCH), 10);
}

#[test]
fn a_database_with_no_commitments_answers_nothing_until_it_is_upgraded() {
    let (site, old) = (Site::new().alone(), fixture("2-table"));
    site.shell(&format!(
        "cp -r {0}/database databases/old; cp {0}/query.tsv .",
        old.path("").display()
    ));
    let all = site.start("all");
    let (api, search) = (site.api(&all), "query.tsv --database old --max-distance 6");
    api.refused(&format!("search {search}"), "`sigdb index -o DB --upgrade`");
    site.sigdb("index -o databases/old --upgrade");
    assert_eq!(api.search(search).column("entry"), ["twin"]);
}

#[test]
fn a_tenant_gets_its_own_radius_or_a_smaller_one_that_it_asks_for() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let api = site.api(&all);
    for radius in [0, 15] {
        site.sigdb(&format!("tenant set lab --radius {radius}"));
        assert_within(&api.search(SEARCH), radius);
    }
    let table = api.output(&format!("search {SEARCH}"));
    assert!(
        table.contains("\n* s15 ") && table.contains("* 16 entries are within 15 differences"),
        "{table}"
    );
    assert_has(&api.output("databases"), "Radius: 15");
    let smaller = api.search(&format!("{SEARCH} --max-distance 3"));
    assert_within(&smaller, 3);
    smaller.did_not_notice("asked for");
    let larger = api.search(&format!("{SEARCH} --max-distance 99 --report r.html"));
    let told = "only the entries within 15 differences, not the 99 that you asked for";
    assert_within(larger.noticed(told), 15);
    assert_has(&site.text("r.html"), told);

    assert_misused(site.command("tenant set lab --radius 51"));
    site.write(
        "tenants.toml",
        site.text("tenants.toml").replace("= 15", "= 51"),
    );
    site.refused("tenant list", "radius is at most 50");
}

#[test]
fn a_tenant_gets_only_its_own_columns_under_every_scheme() {
    let site = with_table(Site::new().alone());
    site.write(
        "about.csv",
        "name,Place,ward,patient\ns0,Tromsø,B2,secret\ns1,,B3,secret\n",
    );
    site.sigdb("index -o databases/table --metadata about.csv --allow-missing-rows --publish Place --publish ward");
    site.sigdb("tenant set lab --exact-distances --allow-scheme lwe");
    let all = site.start("all");
    let api = site.api(&all);
    let search = |scheme| api.search(&format!("{SEARCH} --scheme {scheme}"));
    assert_eq!(search("threshold").matches()[0]["ward"], "B2");

    site.sigdb("tenant set lab --column patient,place --column nothing");
    for ran in ["threshold", "lwe"].map(search) {
        assert_eq!(ran.column("Place")[..2], ["Tromsø", "null"]);
        assert!(
            !["ward", "B2", "B3", "secret"]
                .iter()
                .any(|word| ran.stdout.contains(word)),
            "{}",
            ran.stdout
        );
    }
    assert_eq!(
        api.get("/v1/databases/table").expect(200)["published"],
        json!(["Place"])
    );
    // An empty row must not show that the entry has a cell in a column that is withheld.
    let result = api.result(string(&api.jobs()[0]["id"]));
    assert_eq!(
        list(&header_of(&result)["metadata"])
            .iter()
            .filter(|cells| **cells != json!([]))
            .count(),
        1
    );

    succeed(site.command("tenant set lab --column").arg(""));
    for ran in ["threshold", "lwe"].map(search) {
        assert_eq!(ran.matches()[0]["Place"], Value::Null);
    }
}

#[test]
fn assemblies_open_at_a_server_as_they_do_on_one_machine() {
    let site = Site::new().alone();
    isolates(&site);
    let flags = SMALL.replace("--scaled 100", "--scaled 25");
    site.sigdb(&format!(
        "index isolates -o databases/isolates {flags} --labels names"
    ));
    let found = site
        .api(&site.start("all"))
        .search("isolate.fa --database isolates");
    assert_eq!(found.column("entry"), ["twin", "near"]);
    assert_eq!(
        found.stdout,
        site.search("isolate.fa --db databases/isolates --scheme threshold")
            .stdout
    );
}

#[test]
fn the_disclosure_follows_the_settings_and_the_entries() {
    let site = with_table(Site::new().alone());
    // Each of these is 8 differences from the one before, so a cheat can walk along them.
    let row = |step: usize| {
        format!(
            "w{step}{}{}\n",
            "\t2".repeat(8 * step),
            "\t1".repeat(200 - 8 * step)
        )
    };
    let titles = site.text("entries.tsv").lines().next().unwrap().to_owned();
    site.write(
        "walk.tsv",
        format!("{titles}\n{}", String::from_iter((0..20).map(row))),
    );
    site.write("about.csv", "name,<b>place,ward\nw0,Oslo,B2\n");
    site.sigdb(
        "index walk.tsv -o databases/walk --metadata about.csv --allow-missing-rows --publish <b>place --publish ward",
    );
    site.sigdb(
        "tenant set lab --database walk --column <b>place --column contry --queries-total 77",
    );

    let text = site.output("tenant disclosure lab");
    for words in [
        "within 10 differences of a sample. A match discloses its genetic profile",
        "it gets: <b>place. It gets no other column. Published, but not to this partner: ward.",
        "but not published here: contry.",
        "100 a day and 77 in all",
        "If it held 2 of these isolates already",
        "of the other 18, and cheating 18.",
    ] {
        assert_has(&text, words);
    }
    assert!(
        !text.contains("database table") && !text.contains("disclosed 18 of the other 18"),
        "{text}"
    );

    site.sigdb("tenant set lab --radius 0 --queries-total 1");
    assert_has(
        &site.output("tenant disclosure lab"),
        "disclosed 0 of the other 18",
    );
    site.sigdb("tenant set lab --exact-distances --pack --reset database");
    site.sigdb("tenant disclosure lab -o page.html");
    for words in [
        "disclosing the whole collection",
        "The database db",
        "packed results",
        "&lt;b&gt;place",
    ] {
        assert_has(&site.text("page.html"), words);
    }
    site.refused("tenant disclosure nobody", "there is no tenant nobody");
}

#[test]
fn a_python_client_that_was_written_from_the_docs_gets_the_same_rows() {
    let site = with_table(Site::new());
    site.write("about.csv", "name,place\ns1,Tromsø\n");
    site.sigdb(
        "index -o databases/table --metadata about.csv --allow-missing-rows --publish place",
    );
    let fleet = site.fleet();
    let printed = site.python(&format!(
        "-m threshold_client plate.tsv {} {} table",
        fleet.intake.url(),
        site.token
    ));
    let ours = fleet.api.search("plate.tsv --database table");
    let columns =
        ["query", "entry", "shared_loci", "allele_distance", "place"].map(|name| ours.column(name));
    let row = |row: usize| {
        columns
            .each_ref()
            .map(|column| &*column[row])
            .join("\t")
            .replace("\tnull", "")
    };
    assert_eq!(
        Vec::from_iter(printed.stdout.lines().map(str::trim_end)),
        Vec::from_iter((0..11).map(row))
    );
    assert_within(&ours, 10);
}
