//! What any release stored opens in this one.

use std::fs;

use sigdb_jobs::tenants::TenantsFile;

use crate::support::*;

/// A copy of one folder of fixtures.
pub(crate) fn fixture(folder: &str) -> Desk {
    let desk = Desk::new();
    let source = format!("{ROOT}/tests/fixtures/{folder}/.");
    succeed(desk.command("cp", "-r").args([&source, "."]));
    desk
}

/// The names of the folders of fixtures in this format.
fn folders(format: char) -> Vec<String> {
    let items = fs::read_dir(format!("{ROOT}/tests/fixtures")).unwrap();
    let names = items.map(|item| item.unwrap().file_name().into_string().unwrap());
    let folders = Vec::from_iter(names.filter(|name| name.starts_with(format)));
    assert!(!folders.is_empty());
    folders
}

/// Checks the first five columns, which no better estimate can change, though it may change the rows' order.
fn check_counts(folder: &str, desk: &Desk, command: &str) {
    let counts = |tsv: String| {
        let first_five = |line: &str| Vec::from_iter(line.split('\t').take(5)).join("\t");
        let mut rows = Vec::from_iter(tsv.lines().map(first_five));
        rows.sort();
        rows
    };
    assert_eq!(
        counts(desk.output(&format!("{command} --format tsv"))),
        counts(desk.text("counts.tsv")),
        "{folder}: {command}"
    );
}

/// Checks each row's entry, shared loci and differences. A pair that is not judged has those at the start of its reason.
fn check_found(desk: &Desk, tsv: &str) {
    let rows = |tsv: &str| {
        let row = |line: &str| {
            let cells = Vec::from_iter(line.split('\t'));
            let seen = cells.last().unwrap().split(' ').next().unwrap();
            [
                cells[1],
                cells[13],
                if cells[14].is_empty() {
                    seen
                } else {
                    cells[14]
                },
            ]
            .join(" ")
        };
        Vec::from_iter(
            tsv.lines()
                .filter(|line| !line.ends_with("\tnear\t"))
                .map(row),
        )
    };
    assert_eq!(rows(tsv), rows(&desk.text("found.tsv")));
}

/// Checks the filters against those of a program that follows the docs.
fn check_against_peer(desk: &Desk, ending: &str) {
    let by_name = desk.output(&format!(
        "search query.{ending} --db database --sort entry --format tsv"
    ));
    let counts = by_name.lines().skip(1).map(|line| {
        let cells = Vec::from_iter(line.split('\t'));
        format!("{}\t{}\t{}\n", cells[1], cells[2], cells[4])
    });
    let plain = desk.python(&format!(
        "-m loci parameters.json query.{ending} entries.{ending}"
    ));
    assert_eq!(String::from_iter(counts), plain.stdout);
}

#[test]
fn a_result_for_tidied_assemblies_still_opens_and_their_filters_are_as_documented() {
    let desk = fixture("3-tidied");
    check_counts("3-tidied", &desk, "decrypt result --key key.json");
    check_against_peer(&desk, "fasta");
}

#[test]
fn a_result_with_masked_sums_still_opens() {
    let decrypt = format!("decrypt {ROOT}/tests/fixtures/masked-2/result --key lwe-key.json");
    check_counts("masked-2", &fixture("2-table"), &decrypt);
}

#[test]
fn files_of_format_2_still_work_and_are_as_documented() {
    for folder in folders('2') {
        let desk = fixture(&folder);
        let ending = if folder == "2-table" { "tsv" } else { "fasta" };
        desk.sigdb("compare query --db database -o again --exact-distances");
        desk.sigdb(&format!(
            "encrypt query.{ending} --params parameters.json --key lwe-key.json -o fresh"
        ));
        desk.sigdb("compare fresh --db database -o lwe-again --allow-scheme lwe --exact-distances");
        for (result, key) in [
            ("result", "key"),
            ("again", "key"),
            ("lwe-result", "lwe-key"),
            ("lwe-again", "lwe-key"),
        ] {
            check_counts(
                &folder,
                &desk,
                &format!("decrypt {result} --key {key}.json"),
            );
        }

        check_against_peer(&desk, ending);

        // The same entries, sketched anew, are the stored ones.
        let chunk = || desk.database("database").chunk(0).unwrap();
        let stored = chunk();
        let names = Vec::from_iter(stored.labels()).join(" ");
        desk.sigdb(&format!(
            "index entries.{ending} -o database --add --entries record --remove {names}"
        ));
        assert_eq!(chunk(), stored, "{folder}");
    }
}

#[test]
fn a_database_of_format_2_gets_commitments_with_its_filters_as_its_records() {
    let desk = fixture("2-table");
    let search = "search query.tsv --db database --format tsv --scheme";
    desk.refused(
        &format!("{search} threshold"),
        "`sigdb index -o DB --upgrade` adds them",
    );
    let (before, chunk) = (
        desk.output(&format!("{search} lwe")),
        desk.database("database").chunk(0).unwrap(),
    );
    desk.sigdb("index -o database --upgrade")
        .noticed("too few to judge: near (6), poor (2)");
    assert_eq!(desk.database("database").chunk(0).unwrap(), chunk);
    assert_eq!(desk.output(&format!("{search} lwe")), before);
    let ran = desk.search("query.tsv --db database --scheme threshold --max-distance 6");
    assert_eq!(
        [ran.column("entry"), ran.column("allele_distance")],
        [["twin"], ["0"]]
    );

    // What is added later has a whole record.
    desk.sigdb("index query.tsv -o database --add");
    let table = desk.output("search query.tsv --db database --scheme threshold --max-distance 0");
    assert_has(
        &table,
        "2 entries are within 0 differences of the query. With only 7 loci",
    );

    // These assemblies are too short for the gate, but their filters serve as records all the same.
    let desk = fixture("2-anchored");
    let search = "search query.fasta --db database --format tsv";
    let before = desk.output(search);
    desk.sigdb("index -o database --upgrade");
    assert_eq!(desk.output(search), before);
}

#[test]
fn databases_of_format_3_still_open_and_are_made_again_to_the_byte() {
    for folder in folders('3') {
        let desk = fixture(&folder);
        let ending = if folder.contains("table") {
            "tsv"
        } else {
            "fasta"
        };
        let found = desk.output(&format!(
            "search query.{ending} --db database --scheme threshold --format tsv"
        ));
        check_found(&desk, &found);

        // Files are named by their digests, so others would stand beside these.
        let files = || {
            ["profiles", "commitments", "records"]
                .map(|kind| desk.listing(&format!("database/{kind}")))
        };
        let stored = files();
        let names = Vec::from_iter(desk.database("database").chunk(0).unwrap().labels()).join(" ");
        desk.sigdb(&format!(
            "index entries.{ending} -o database --add --entries record --remove {names}"
        ));
        assert_eq!(files(), stored, "{folder}");
    }
}

#[test]
fn stored_metadata_still_opens() {
    let desk = fixture("1-metadata");
    let stored = desk.database("database").metadata().unwrap();
    desk.sigdb("index -o database --metadata metadata.csv --allow-missing-rows");
    assert_eq!(desk.database("database").metadata().unwrap(), stored);
    for command in ["decrypt result", "search query.fasta --db database"] {
        let found = desk.json(&format!("{command} --key key.json"));
        assert_eq!(
            [
                &found["matches"][0]["country"],
                &found["databases"][0]["contact"]
            ],
            ["Norway", "desk@example.org"]
        );
    }
}

/// A fresh query of the same sample has 4.2e-30, since its note says what its k-mers are like.
#[test]
fn a_result_whose_note_has_no_composition_keeps_its_p_value() {
    let scores = fixture("1-lwe")
        .sigdb("decrypt result --key key.json --format json")
        .matches();
    let p_value = scores[0]["p_value"].as_f64().unwrap();
    assert!(
        (p_value / 2.670_150_886e-30 - 1.0).abs() < 1e-6,
        "{p_value}"
    );
}

#[test]
fn files_of_format_1_still_work() {
    for folder in folders('1') {
        let desk = fixture(&folder);
        let assert_counts =
            |command| check_counts(&folder, &desk, &format!("{command} --key key.json"));
        assert_counts("decrypt result");
        desk.sigdb("compare query --db database -o again --allow-scheme bfv --allow-scheme lwe");
        assert_counts("decrypt again");
        desk.sigdb("encrypt query.fasta --params parameters.json --key key.json -o fresh");
        desk.sigdb("compare fresh --db database -o again --allow-scheme bfv --allow-scheme lwe");
        assert_counts("decrypt again");

        let database = desk.database("database");
        let filters = database.sketch_chunk(0, database.parameters()).unwrap();
        let stored = database.chunk(0).unwrap();
        let stored = stored.entries().iter().map(|entry| &entry.filter);
        assert!(filters.iter().eq(stored));

        // It answers under LWE as it is, and with hints that are made without its sequences.
        let under_lwe = "search query.fasta --db database --scheme lwe --format tsv";
        let expected = desk.output("decrypt again --key key.json --format tsv");
        assert_eq!(desk.output(under_lwe), expected);
        desk.sigdb("index -o database --hints always");
        assert!(desk.database("database").has_hints());
        assert_eq!(desk.output(under_lwe), expected);

        // Its handles survive indexing anew.
        let slots = database.parameters().filter_bits();
        desk.sigdb(&format!(
            "index entries.fasta -o database --replace --preset paper --filter-bits {slots}"
        ));
        assert_counts("search query.fasta --db database");

        let token = desk.text("token");
        let (_, tenant) = TenantsFile::new(&desk.path("tenants.toml"))
            .authenticate(token.trim())
            .unwrap();
        assert_eq!(tenant.queries_per_day, Some(5));
        assert_eq!(tenant.queries_total, Some(50));
        assert_eq!(tenant.jobs_in_flight, Some(2));
    }
}

#[test]
fn a_result_by_threshold_still_opens_with_its_key_and_its_downloads() {
    let desk = fixture("locks-3");
    let mut decrypt = desk.command(SIGDB, "decrypt result --key key.json --format tsv");
    check_found(
        &desk,
        &succeed(decrypt.env("XDG_CACHE_HOME", desk.path("cache"))).stdout,
    );
}
