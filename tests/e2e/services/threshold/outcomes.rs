//! Every sample has an outcome at every owner, however its scores are fetched and shown.

use serde_json::json;

use super::cache::SPOIL;
use super::*;

const POOR: &str = "it calls 80 of the 200 loci that count, which is under 95%";

#[test]
fn each_sample_has_one_of_four_outcomes_at_each_owner_in_every_format() {
    let site = with_table(Site::new().alone());
    site.sigdb("tenant set lab --radius 1");
    let all = site.start("all");
    site.write("token", &site.token);
    let owner = |name, url| {
        format!("[owners.{name}]\nurl = '{url}'\ndatabase = 'table'\ntoken_file = 'token'\n")
    };
    site.write(
        "owners.toml",
        owner("north", all.url()) + &owner("south", format!("http://{}", free_address())),
    );
    let search = |flags: &str| {
        fail(&mut site.desk.command(
            SIGDB,
            &format!("search plate.tsv --owners owners.toml {flags}"),
        ))
    };

    let (table, page) = (search("--report r.html").stdout, site.text("r.html"));
    for text in [&table, &page] {
        assert_has(text, "1 of 3 samples has a match within 1 difference.");
        assert_has(text, "No match at north: stranger");
        assert_has(text, &format!("Not judged at north: poor ({POOR})"));
        assert_has(text, "Not answered by south: patient, stranger, poor (");
        assert!(!text.contains("No match:"));
    }
    assert_has(&page, "no match at north; not answered at south");

    let expected = [
        "patient north match",
        "patient south not answered",
        "stranger north no match",
        "stranger south not answered",
        "poor north not judged",
        "poor south not answered",
    ];
    let json = search("--format json").json();
    let said = |of: &serde_json::Value| {
        ["query", "owner", "outcome"]
            .map(|key| string(&of[key]))
            .join(" ")
    };
    assert_eq!(
        Vec::from_iter(list(&json["outcomes"]).iter().map(said)),
        expected
    );
    assert_eq!(
        (&json["outcomes"][4]["reason"], list(&json["matches"]).len()),
        (&json!(POOR), 2)
    );

    let tsv = search("--format tsv").stdout;
    let rows = tsv
        .lines()
        .skip(1)
        .map(|line| Vec::from_iter(line.split('\t')));
    let mut said =
        Vec::from_iter(rows.map(|cells| [0, 15, 16].map(|column| cells[column]).join(" ")));
    said.dedup();
    assert_eq!(said, expected);
    assert_has(
        &tsv,
        &format!("poor{}north\tnot judged\t{POOR}\n", "\t".repeat(15)),
    );
    assert_eq!(site.api(&all).left_total("table"), 997);
}

#[test]
fn a_submitted_search_is_opened_by_its_key_alone_and_what_is_just_too_far_is_shown_apart() {
    let site = with_table(Site::new());
    let fleet = site.fleet();
    let api = &fleet.api;
    let job = api.output(&format!("submit {SEARCH} --key key"));
    site.shell("rm -r $XDG_STATE_HOME/* $XDG_CACHE_HOME/*");
    let fetch = format!("fetch {job} --key key --wait");
    assert_within(&api.sigdb(&format!("{fetch} -o result --format json")), 10);
    assert_has(&site.output("info result"), "threshold");

    let narrow = |flags: &str| {
        site.sigdb(&format!(
            "decrypt result --key key --max-distance 2 {flags}"
        ))
    };
    let json = narrow("--format json --report r.html");
    assert_within(&json, 2);
    let near = list(&json.json()["near"])
        .iter()
        .map(|row| row["entry"].clone())
        .collect::<Vec<_>>();
    assert_eq!(near, ["s3", "s4", "s5"]);
    for text in [narrow("").stdout, site.text("r.html")] {
        let (matches, near) = text.split_once("Near, but no match").unwrap();
        assert!(matches.contains("s2") && !matches.contains(">s3<") && !matches.contains(" s3 "));
        assert!(near.contains("s5") && text.contains("3 entries are within 2 differences"));
    }
    assert_has(&narrow("--format csv").stdout, ",199,3,near,\n");

    site.sigdb("keygen -o other --scheme lwe");
    site.refused("decrypt result --key other", "this is the wrong key");
    site.sigdb("cache clear");
    site.refused("decrypt result --key key", "commitments are not downloaded");
    let decrypt = site.start_with(
        "decrypt",
        &[
            ("KEY", "key"),
            ("SERVER", &fleet.intake.url()),
            ("TOKEN", &site.token),
        ],
    );
    let scores = |options| {
        site.api(&decrypt)
            .get(&format!("/v1/jobs/{}/scores?{options}", job.trim()))
            .expect(200)
    };
    assert_eq!(list(&scores("")["matches"]).len(), 11);
    assert_eq!(scores("max_distance=2"), json.json());
    assert_eq!(
        scores("max_distance=30")["outcomes"][0]["reason"],
        "the owner shows only the entries within 10 differences"
    );

    // It gets over the loss of its downloads.
    let job = api.output(&format!("submit {SEARCH} --key key"));
    api.result(job.trim());
    site.shell(&SPOIL.replace(
        "FILES",
        "$(ls $XDG_CACHE_HOME/sigdb/*/commitments-* | head -1)",
    ));
    site.api(&decrypt)
        .scores(job.trim())
        .expect_problem(503, "download");
    assert_eq!(
        list(&site.api(&decrypt).scores(job.trim()).expect(200)["matches"]).len(),
        11
    );
    assert_eq!(api.left_total("table"), 998);
}

#[test]
fn the_page_searches_by_threshold_and_says_what_became_of_each_sample() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let decrypt = site.start_with(
        "decrypt",
        &[
            ("KEY", "key"),
            ("SERVER", &all.url()),
            ("TOKEN", &site.token),
        ],
    );
    let seen = site.browse(&format!(
        "outbreak_page {} table plate.tsv",
        decrypt.link().unwrap()
    ));
    assert_has(
        string(&seen["choice"]),
        "Takes allele tables, and gives the entries within 10 differences.",
    );
    for part in ["search", "report"] {
        for words in [
            "1 of 3 samples has a match within 10",
            "No match: stranger",
            "Not judged: poor (it calls 80",
        ] {
            assert_has(string(&seen[part]), words);
        }
    }
    assert_eq!(
        seen["csv"],
        site.output("search plate.tsv --db databases/table --scheme threshold --format csv")
    );
}

#[test]
fn a_sample_that_is_left_out_at_one_owner_does_not_pass_for_no_match() {
    let site = Site::new().alone();
    for (name, scaled) in [("all", 1), ("few", 500)] {
        site.sigdb(&format!(
            "index entries.fa -o databases/{name} --scaled {scaled}"
        ));
    }
    site.sigdb("tenant set lab --allow-scheme lwe");
    let all = site.start("all");
    site.write("token", &site.token);
    let owner = |name| {
        format!(
            "[owners.{name}]\nurl = '{}'\ndatabase = '{name}'\ntoken_file = 'token'\n",
            all.url()
        )
    };
    site.write("owners.toml", owner("all") + &owner("few"));
    site.write_fasta("two.fa", [("short", dna(100)), ("long", dna(5_000))]);
    let table = site
        .desk
        .output("search two.fa --queries record --owners owners.toml");
    assert_has(&table, "Not judged at few: short (it was left out");
}
