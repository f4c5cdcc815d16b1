//! Searches in which only the entries within a radius open, and what a database stores for them.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;

use serde_json::json;
use sigdb_protocol::LockPlan;

use crate::outbreak::{SMALL, isolates};
use crate::support::*;

const SEARCH: &str = "sample.tsv --db db --scheme threshold";

/// Each row is its name, the loci at which it has an allele of its own, and those that it doesn't call.
pub(crate) fn write_table(
    desk: &Desk,
    file: &str,
    loci: usize,
    rows: impl IntoIterator<Item = (String, Range<usize>, Range<usize>)>,
) {
    let mut text = format!(
        "FILE{}\n",
        String::from_iter((0..loci).map(|locus| format!("\tlocus{locus:05}")))
    );
    for (index, (name, own, missing)) in rows.into_iter().enumerate() {
        let cell = |locus| match (missing.contains(&locus), own.contains(&locus)) {
            (true, _) => "\tLNF".into(),
            (_, true) => format!("\t{}", 2 + index),
            _ => "\t1".into(),
        };
        text += &format!("{name}{}\n", String::from_iter((0..loci).map(cell)));
    }
    desk.write(file, text);
}

/// `sample.tsv`, and `db`, whose entries s0 to s19 differ from it at so many of 200 loci.
fn ladder(flags: &str) -> Desk {
    let desk = Desk::new();
    write_table(
        &desk,
        "entries.tsv",
        200,
        (0..20).map(|own| (format!("s{own}"), 0..own, 0..0)),
    );
    write_table(
        &desk,
        "sample.tsv",
        200,
        [("patient".into(), 0..0, 199..200)],
    );
    desk.sigdb(&format!("index entries.tsv -o db --labels names {flags}"));
    desk
}

pub(crate) fn numbers(range: Range<usize>) -> Vec<String> {
    range.map(|number| number.to_string()).collect()
}

/// Every entry's commitment, in the current version.
fn commitments(desk: &Desk) -> BTreeSet<Vec<u8>> {
    let (database, mut all) = (desk.database("db"), BTreeSet::new());
    for index in 0..database.chunks() {
        let keep = |_, bytes: &[u8]| all.extend(bytes.chunks(8_192).map(Vec::from));
        database.for_each_commitments(index, keep).unwrap();
    }
    all
}

#[test]
fn the_rows_are_the_entries_within_the_radius() {
    let desk = ladder("--chunk-entries 3");
    for (flag, rows) in [
        ("", 11),
        ("--max-distance 0", 1),
        ("--max-distance 13 --report r.html", 14),
        ("--max-distance 50", 20),
    ] {
        let ran = desk.search(&format!("{SEARCH} {flag}"));
        assert_eq!(ran.column("allele_distance"), numbers(0..rows));
        assert_eq!(ran.column("shared_loci"), vec!["199"; rows]);
        assert_eq!(ran.column("intersection"), vec!["null"; rows]);
    }
    let page = desk.text("r.html");
    assert!(
        page.contains("\"s13\"") && !page.contains("s14\"") && !page.contains("gives them all")
    );
    let table = desk.output(&format!("search {SEARCH} --max-distance 12"));
    assert_has(&table, "\n* s12");
    assert!(table.ends_with(
        "* 13 entries are within 12 differences of the query. Distances are exact counts.\n"
    ));
}

/// Among so many, some alleles share a slot of the filter, and many share one of the gate's.
#[test]
fn an_entry_just_past_the_radius_is_never_shown_or_starred_as_within_it() {
    let desk = ladder("");
    write_table(
        &desk,
        "entries.tsv",
        200,
        (0..200).map(|index| (format!("e{index}"), 0..11, 0..0)),
    );
    desk.sigdb("index entries.tsv -o db --replace");
    let distances = |flags: &str| {
        BTreeSet::from_iter(
            desk.search(&format!("sample.tsv --db db {flags}"))
                .column("allele_distance"),
        )
    };
    assert!(distances("--scheme lwe").contains("10"));
    assert_eq!(distances(""), ["11".into()].into());
    assert_eq!(distances("--scheme threshold"), [].into());
    assert!(
        desk.output(&format!("search {SEARCH}"))
            .ends_with("No entry is within 10 differences of the query.\n")
    );
}

#[test]
fn whatever_calls_too_few_loci_is_named_and_never_passes_for_no_match() {
    let desk = ladder("");
    write_table(&desk, "poor.tsv", 200, [("poor".into(), 0..0, 100..111)]);
    write_table(
        &desk,
        "stranger.tsv",
        200,
        [("stranger".into(), 50..200, 0..0)],
    );
    desk.sigdb("index poor.tsv -o db --add")
        .noticed("too few to judge: poor (189)");
    let ran = desk.sigdb(&format!(
        "search poor.tsv stranger.tsv {SEARCH} --report r.html"
    ));
    ran.noticed("1 entry is incomplete or mixed, and may have been missed")
        .noticed("1 query is not judged");
    assert!(
        ran.stdout
            .ends_with("No match: stranger (1 incomplete or mixed entry may have been missed)\nNot judged: poor (it calls 189 of the 200 loci that count, which is under 95%)\n")
    );
    assert_has(
        &desk.text("r.html"),
        "The query is not judged: it calls 189",
    );

    let json = desk.search("poor.tsv --db db --scheme threshold").json();
    assert_eq!(
        json!([
            json["outcomes"][0]["radius"],
            json["outcomes"][0]["left_out"],
            json["outcomes"][0]["outcome"]
        ]),
        json!([10, 1, "not judged"])
    );

    // The owner may ask for less. Every mask is then new, or two commitments would show how they differ.
    let before = commitments(&desk);
    desk.sigdb("index -o db --min-called 90")
        .did_not_notice("judge");
    assert!(commitments(&desk).is_disjoint(&before));
    desk.sigdb("index -o db --remove s0");
    assert_eq!(
        desk.search("poor.tsv --db db --scheme threshold --max-distance 1")
            .column("entry"),
        ["poor", "s1"]
    );
}

#[test]
fn what_cannot_be_searched_by_threshold_is_refused_with_its_reason() {
    let desk = ladder("");
    desk.write("genes.fa", random_fasta("gene", 2, 500));
    desk.sigdb("keygen -o key --scheme lwe");
    for (arguments, reason) in [
        (
            "search genes.fa --db genes.fa --scheme threshold",
            "needs a database for outbreaks",
        ),
        (
            "search genes.fa --db genes.fa --scheme threshold --max-distance 5",
            "needs a database for outbreaks",
        ),
        (&format!("search {SEARCH} --max-distance 51"), "at most 50"),
        (
            "search sample.tsv --db db --key key --scheme bfv",
            "this is a lwe key",
        ),
        (
            "index genes.fa -o other --min-called 90",
            "is for allele tables",
        ),
    ] {
        desk.refused(arguments, reason);
    }
    let parameters = *desk.database("db").parameters();
    let querier = sigdb::Querier::choosing(None, Some(sigdb::SearchScheme::Threshold)).unwrap();
    let refused = querier.encrypt_file(desk.path("sample.tsv"), &parameters, desk.path("q"));
    assert_has(
        &refused.unwrap_err().to_string(),
        "no query can be made for a file",
    );
}

#[test]
fn adding_and_removing_leave_other_chunks_and_other_commitments_as_they_are() {
    let desk = ladder("--chunk-entries 4");
    let files = || {
        ["chunks", "hints", "profiles", "commitments", "records"]
            .map(|kind| desk.listing(&format!("db/{kind}")).len())
    };
    let before = commitments(&desk);
    assert_eq!(files(), [5; 5]);
    desk.sigdb("index -o db --remove s3");
    assert_eq!(files(), [6; 5]);
    desk.sigdb("index sample.tsv -o db --add");
    assert!(files()[0] <= 8);
    let after = commitments(&desk);
    assert_eq!((after.len(), after.intersection(&before).count()), (20, 19));

    desk.sigdb("prune db");
    assert_eq!(files(), [desk.database("db").chunks(); 5]);
    let entries = desk
        .search(&format!("{SEARCH} --max-distance 4"))
        .column("entry");
    assert_eq!(entries, ["patient", "s0", "s1", "s2", "s4"]);
    assert_eq!(
        desk.search("sample.tsv --db db --scheme lwe --top 3")
            .column("entry"),
        entries[..3]
    );
}

#[test]
fn equal_profiles_and_equal_databases_share_no_commitment() {
    let (desk, other) = (ladder(""), ladder(""));
    assert!(commitments(&desk).is_disjoint(&commitments(&other)));
    write_table(
        &desk,
        "entries.tsv",
        200,
        (0..20).map(|index| (format!("e{index}"), 0..0, 0..0)),
    );
    desk.sigdb("index entries.tsv -o db --replace");
    assert_eq!(commitments(&desk).len(), 20);
}

#[test]
fn every_lock_and_record_has_one_length_and_only_published_columns_open() {
    let desk = ladder("");
    let lock_bytes = || {
        LockPlan::new(&desk.database("db"), 10, None)
            .unwrap()
            .lock_bytes()
    };
    assert_eq!(lock_bytes(), 11 * 24 + 48 + r#"["s19",[]]"#.len());
    desk.write("about.csv", "name,place,patient\ns1,\"Tromsø, \"\"north\"\"\",secret\ns2,,secret\ns19,a place with a far longer name,secret\n");
    desk.sigdb("index -o db --metadata about.csv --allow-missing-rows --publish place");
    assert_eq!(
        lock_bytes(),
        11 * 24 + 48 + r#"["s19",["a place with a far longer name"]]"#.len()
    );
    let ran = desk.sigdb(&format!("search {SEARCH} --format json"));
    assert_eq!(ran.matches()[1]["place"], json!("Tromsø, \"north\""));
    assert!(!ran.stdout.contains("secret") && !ran.stdout.contains("longer"));
    assert_eq!(
        fs::read(&desk.listing("db/records")[0]).unwrap().len(),
        20 * (1 + 3 * 200 + 16)
    );

    desk.sigdb("index entries.tsv -o db --replace");
    assert!(
        desk.search(SEARCH)
            .column("entry")
            .iter()
            .all(|label| label.len() == 17)
    );
}

#[test]
fn a_damaged_file_is_an_error_and_commitments_can_be_mended() {
    for kind in ["profiles", "commitments", "records"] {
        let desk = ladder("");
        let file = desk.listing(&format!("db/{kind}")).remove(0);
        let spoilt = fs::read(&file)
            .unwrap()
            .into_iter()
            .enumerate()
            .map(|(at, byte)| byte ^ u8::from(at % 500 == 99));
        fs::write(&file, Vec::from_iter(spoilt)).unwrap();
        desk.refused(&format!("search {SEARCH}"), &format!("db/{kind}/"));
        if kind == "commitments" {
            desk.sigdb("index -o db --upgrade");
            assert_eq!(
                desk.search(SEARCH).column("allele_distance"),
                numbers(0..11)
            );
        } else {
            desk.refused("index -o db --upgrade", "the database is damaged");
        }
    }
}

#[test]
fn a_whole_genome_schema_gates_on_its_core_and_counts_every_locus() {
    let desk = Desk::new();
    // All call the first 2,900 loci. The next 100 are called by the first two alone, which differ in some.
    let rows = [
        ("five", 2_898..2_903, 3_000),
        ("twenty", 2_900..2_920, 3_000),
        ("bare", 0..3, 2_900),
        ("far", 0..30, 2_900),
    ];
    write_table(
        &desk,
        "entries.tsv",
        25_365,
        rows.map(|(name, own, called)| (name.into(), own, called..25_365)),
    );
    write_table(
        &desk,
        "sample.tsv",
        25_365,
        [("patient".into(), 0..0, 3_000..25_365)],
    );
    desk.sigdb("index entries.tsv -o db --labels names --hints never")
        .did_not_notice("judge");
    let ran = desk.search(SEARCH);
    assert_eq!(
        [ran.column("entry"), ran.column("allele_distance")],
        [["bare", "five"], ["3", "5"]]
    );
    assert_eq!(
        desk.search("sample.tsv --db db").column("allele_distance"),
        ["3", "5", "20", "30"]
    );
}

#[test]
fn a_row_with_a_small_share_of_the_schema_is_found_or_else_not_judged() {
    for (called, verdict) in [
        (1_700, "1 entry is within 10"),
        (900, "only 900 loci can be compared"),
    ] {
        let desk = Desk::new();
        write_table(
            &desk,
            "sample.tsv",
            8_000,
            [("patient".into(), 0..0, called..8_000)],
        );
        assert_has(
            &desk.output("search sample.tsv --db sample.tsv --scheme threshold"),
            verdict,
        );
    }
}

#[test]
fn assemblies_open_with_the_distances_that_a_local_search_shows() {
    let desk = Desk::new();
    isolates(&desk);
    desk.sigdb(&format!("index isolates -o db --labels names {SMALL}"))
        .noticed("may not be judged: part");
    let near = desk.search("isolate.fa --db db --scheme threshold");
    assert_eq!(
        [near.column("entry"), near.column("allele_distance")],
        [["twin", "near"], ["0", "5"]]
    );
    let (wide, all) = (
        desk.search("isolate.fa --db db --scheme threshold --max-distance 50"),
        desk.search("isolate.fa --db db"),
    );
    for column in ["entry", "allele_distance", "shared_loci"] {
        let mut judged = all.column(column);
        judged.remove(2);
        assert_eq!(wide.column(column), judged[..3]);
    }
    assert_has(
        &desk.output("search isolates/part --db db --scheme threshold"),
        "The query is not judged: it has only",
    );
}
