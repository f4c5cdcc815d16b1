//! Allele distances, from assemblies and from tables.

use serde_json::{Value, json};

use crate::support::*;
use crate::threshold::write_table;

/// The flags for a filter that is small enough for Paillier, with the isolates of [`isolates`].
pub(crate) const SMALL: &str = "--preset outbreak --scaled 100 --filter-bits 20000";

/// `isolate.fa` in three contigs, and in `isolates/` its twin, relatives with 5 and 25 changes, a
/// part of it and a stranger. They are windows of real genomes, so every run has the same distances.
pub(crate) fn isolates(desk: &Desk) {
    let genome = genome("S.Aureus/references/COL");
    let (own, stranger) = (&genome[100_000..120_000], &genome[200_000..220_000]);
    let contigs = [&own[..9_000], &own[9_000..15_500], &own[15_500..]];
    desk.write_fasta("isolate.fa", ["a", "b", "c"].iter().zip(contigs));
    let changed = |changes: usize| {
        let mut bases = own.to_owned();
        (0..changes).for_each(|change| bases.insert_str(1_700 + 700 * change, "CG"));
        bases
    };
    for (name, bases) in [
        ("twin", changed(0)),
        ("near", changed(5)),
        ("far", changed(25)),
        ("part", own[..4_000].into()),
        ("stranger", stranger.into()),
    ] {
        desk.write(&format!("isolates/{name}"), format!(">contig\n{bases}\n"));
    }
}

/// `profiles.tsv`, whose samples s0 to s14 have so many new alleles among 40 loci, and `sample.csv`,
/// which is s0 with its columns reversed and one call missing.
pub(crate) fn profiles(desk: &Desk) {
    let titles = Vec::from_iter((0..40).map(|locus| format!("gene{locus}")));
    let calls = |new: usize| "\t2".repeat(new) + &"\t1".repeat(40 - new);
    let rows = (0..15).map(|new| format!("s{new}\t{}{}\n", 100 + new, calls(new)));
    let header = format!("FILE\tST\t{}\n", titles.join("\t"));
    desk.write("profiles.tsv", header + &String::from_iter(rows));
    let reversed = Vec::from_iter(titles.into_iter().rev()).join(",");
    desk.write(
        "sample.csv",
        format!("Sample ID,{reversed}\npatient,LNF{}\n", ",1".repeat(39)),
    );
}

fn column(ran: &Ran, name: &str) -> Value {
    ran.matches()
        .iter()
        .map(|found| found[name].clone())
        .collect()
}

/// What an exchange by files under each scheme gives, which must be the same.
fn exchange(desk: &Desk, sample: &str) -> Ran {
    let ran = ["paillier", "bfv", "lwe"].map(|scheme| {
        desk.sigdb(&format!("keygen -o {scheme} --scheme {scheme}"));
        desk.sigdb(&format!(
            "encrypt {sample} --params params --key {scheme} -o q"
        ));
        desk.sigdb(&format!(
            "compare q --db db -o r --exact-distances --allow-scheme {scheme}"
        ));
        desk.sigdb(&format!("decrypt r --key {scheme} --format json"))
    });
    assert!(ran.iter().all(|other| other.stdout == ran[0].stdout));
    ran.into_iter().next().unwrap()
}

#[test]
fn assemblies_are_ranked_by_distance_under_every_scheme_and_through_changes() {
    let desk = Desk::new();
    isolates(&desk);
    let indexed = desk
        .sigdb(&format!("index isolates -o db --labels names {SMALL}"))
        .stderr;
    assert_has(&indexed, "may not be judged: part (24%)");
    desk.write("params", desk.output("info db"));
    let ran = exchange(&desk, "isolate.fa");
    assert_eq!(
        column(&ran, "entry"),
        json!(["twin", "near", "part", "far", "stranger"])
    );
    let mut distances = column(&ran, "allele_distance");
    assert!((22..=28).contains(&distances[3].take().as_u64().unwrap()));
    assert!((4..=6).contains(&distances[1].take().as_u64().unwrap()));
    assert_eq!(distances, json!([0, null, null, null, null]));

    // One file is one entry, whatever its contigs, and needs no flag.
    desk.sigdb("index isolate.fa -o db --add --remove twin far");
    let ran = desk.sigdb("search isolate.fa --db db --format json --max-distance 5");
    assert_eq!(column(&ran, "entry"), json!(["isolate.fa", "near"]));
}

#[test]
fn the_output_has_more_columns_and_ends_in_a_sentence() {
    let desk = Desk::new();
    isolates(&desk);
    let search = |flags| desk.output(&format!("search isolate.fa --db isolates {flags}"));
    const HEADER: &str = "query,entry,intersection,query_magnitude,entry_magnitude,iou,ioq,iod,jaccard,containment_query,containment_entry,ani,p_value";
    for preset in ["auto", "paper"] {
        assert_eq!(
            search(format!("--preset {preset} --format csv"))
                .lines()
                .next(),
            Some(HEADER)
        );
        assert!(!search(format!("--preset {preset} --format json")).contains("loci"));
    }
    let csv = search(format!("{SMALL} --format csv"));
    let lines = Vec::from_iter(csv.lines());
    assert_eq!(
        lines[0],
        format!("{HEADER},shared_loci,allele_distance,outcome,reason")
    );
    let cells = Vec::from_iter(lines[1].split(','));
    assert_eq!(cells[1], "twin");
    assert_eq!(cells[5..13].concat().as_str(), "");
    assert_eq!(cells[14], "0");

    // The sentence is about all entries, shown or not.
    let table = search(format!("{SMALL} --top 1 --max-distance 30"));
    assert_has(&table, "1 of 5 entries, by allele_distance");
    assert_has(&table, "\n* twin");
    let sentence = table.lines().last().unwrap();
    assert!(sentence.starts_with("* 3 entries are within 30 differences of the query; 2 are not judged. More may be, since 1 entry that may be near can't be judged. Distances are estimates"));
}

#[test]
fn tables_give_the_plain_count_under_every_scheme_and_through_changes() {
    let desk = Desk::new();
    profiles(&desk);
    desk.sigdb("index profiles.tsv -o db --labels names")
        .noticed("1 column is no locus, and is passed over: ST");
    desk.write("params", desk.output("info db"));
    let ran = exchange(&desk, "sample.csv");
    assert_eq!(column(&ran, "allele_distance"), Value::from_iter(0..15));
    assert_eq!(column(&ran, "shared_loci"), Value::from(vec![39; 15]));

    desk.write("params", desk.output("info db --format json"));
    desk.sigdb("encrypt profiles.tsv --params params --key lwe -o plate");
    desk.sigdb("index sample.csv -o db --add --remove s14");
    desk.sigdb("compare plate/15.query --db db -o r --allow-scheme lwe --exact-distances");
    let ran = desk.sigdb("decrypt r --key lwe --format json");
    assert_eq!(&ran.matches()[0]["query"], &json!("s14"));
    assert_eq!(&ran.matches()[0]["entry"], &json!("s13"));
    assert_eq!(column(&ran, "entry")[14], "patient");

    // With --max-distance a table has every near entry, and not only ten.
    let table = desk.output("search sample.csv --db db --max-distance 12");
    assert_has(&table, "14 of 15 entries");
    assert_has(&table, "With only 40 loci, a match shows a common type");
}

/// The owner chose the loci, and could choose a single one to learn whether the sample has it.
#[test]
fn a_sample_with_no_loci_is_encrypted_all_the_same() {
    let desk = Desk::new();
    isolates(&desk);
    profiles(&desk);
    desk.sigdb("keygen -o key --scheme lwe");
    let uncalled = desk.text("sample.csv").replace(",1", ",-");
    desk.write("uncalled.csv", uncalled);
    desk.write("unanchored.fa", "A".repeat(20_000));
    for (entries, sample) in [
        ("profiles.tsv", "uncalled.csv"),
        ("isolates --preset outbreak", "unanchored.fa"),
    ] {
        desk.sigdb(&format!("index {entries} -o db --replace"));
        desk.sigdb(&format!("encrypt {sample} --params db --key key -o q"));
        desk.sigdb("compare q --db db -o r --allow-scheme lwe --exact-distances");
        assert_has(
            &desk.output("decrypt r --key key"),
            "The query is not judged: it ",
        );
    }
}

#[test]
fn what_cannot_give_a_distance_is_refused_with_the_way_out() {
    let desk = Desk::new();
    isolates(&desk);
    profiles(&desk);
    desk.sigdb(&format!("index isolates -o db {SMALL}"));
    desk.sigdb("index isolates -o kmers");
    desk.sigdb("index profiles.tsv -o tables");
    desk.write("reads.fq", fastq("r", &dna(150)));
    desk.write(
        "reads.fa",
        format!(">r\n{}\n>s\n{}\n", dna(100), dna(90)).repeat(10_000),
    );
    desk.write("cut", desk.output("info tables").replace(" gene9", ""));
    for (arguments, expected) in [
        (
            "search reads.fq --db db",
            "reads.fq: these are reads (FASTQ), and allele distances need an assembly: assemble them",
        ),
        (
            "search reads.fa --db db",
            "20000 short records look like reads",
        ),
        (
            "index isolates reads.fq -o new --preset outbreak",
            "assemble them",
        ),
        ("index reads.fq -o db --add", "assemble them"),
        (
            "index isolates -o new --preset outbreak --window 100",
            "no --window",
        ),
        (
            "index isolates -o new --preset outbreak --hashes 2",
            "only k, scaled and filter_bits",
        ),
        ("index profiles.tsv -o new -k 21", "tables have no k-mers"),
        (
            "index profiles.tsv -o new --keep-sequences",
            "no sequences to keep",
        ),
        (
            "index profiles.tsv isolate.fa -o new",
            "isolate.fa: these are sequences",
        ),
        ("search sample.csv --db db", "this is an allele table"),
        ("search isolate.fa --db tables", "call their alleles"),
        (
            "search isolate.fa --db kmers --preset outbreak",
            "it was not made with --preset outbreak",
        ),
        (
            "search isolate.fa --db db --preset auto",
            "it was made with --preset outbreak",
        ),
        (
            "search isolate.fa --db kmers --max-distance 10 --report r.html",
            "gives no allele distances",
        ),
        (
            "search isolate.fa --db db --min-score 0.9",
            "give --max-distance in place of --min-score",
        ),
        (
            "encrypt sample.csv --params cut --key none -o q",
            "locus_names is missing, cut short or altered",
        ),
    ] {
        desk.refused(arguments, expected);
    }
}

#[test]
fn real_isolates_get_mummers_sites_and_another_species_is_not_judged() {
    let (desk, genomes) = (Desk::new(), genomes());
    desk.sigdb(&format!(
        "index {genomes}/V.Cholerae/references -o db --preset outbreak --labels names"
    ));
    let search = |file: &str| desk.search(&format!("{genomes}/{file}.fasta.gz --db db"));
    let ran = search("V.Cholerae/references/H1");
    assert_eq!(ran.stderr, "");
    for (found, (strain, sites)) in
        ran.matches()
            .iter()
            .zip([("H1", 0.0), ("O1_Inaba", 174.0), ("O1_biovar", 227.0)])
    {
        assert_eq!(found["entry"], format!("{strain}.fasta.gz"));
        assert!((found["allele_distance"].as_f64().unwrap() - sites).abs() <= 0.15 * sites);
    }
    assert_eq!(
        search("V.Cholerae/h1_contigs").column("entry")[0],
        "H1.fasta.gz"
    );
    let other = search("H.Pylori/references/G27");
    assert_has(
        string(&other.json()["outcomes"][0]["reason"]),
        "it has only 3",
    );
    assert_eq!(
        column(&other, "allele_distance"),
        Value::from(vec![Value::Null; 4])
    );

    let advice = |folder: &str| {
        let search =
            format!("search {genomes}/V.Cholerae/references --db {genomes}/{folder}/references");
        desk.sigdb(&search)
            .stderr
            .matches("--preset outbreak")
            .count()
    };
    assert_eq!((advice("V.Cholerae"), advice("H.Pylori")), (1, 0));
}

#[test]
fn the_report_has_a_histogram_of_all_entries_with_its_threshold_and_keeps_names_as_text() {
    const HOSTILE: &str = "</svg><img/src=x/onerror=alert(1)>";
    let desk = Desk::new();
    profiles(&desk);
    let table = desk.text("profiles.tsv");
    desk.write(
        "profiles.tsv",
        table
            .replace("s0", HOSTILE)
            .replace("\ns13\t113\t2", "\ns13\t113\t1"),
    );
    desk.sigdb("search sample.csv --db profiles.tsv --max-distance 3 --report report.html");
    let seen = desk.browse("browser report.html allele_distance s12");
    assert_eq!(&seen["top"], &json!([HOSTILE, "39", "0"]));
    assert_eq!(&seen["first"], &seen["top"]);
    assert_eq!(&seen["sorted"], &json!(["s14", "39", "14"]));
    assert_eq!(&seen["found"], &json!(["s12", "39", "12"]));
    assert_eq!(
        seen["histogram"],
        json!({"near": 4, "far": 10, "threshold": "threshold 3", "between": true})
    );
}

#[test]
fn the_stars_the_verdict_and_the_report_follow_the_radius_and_a_poor_sample_is_not_judged() {
    let desk = Desk::new();
    let row = |name: &str, own, missing| (name.to_owned(), own, missing);
    write_table(&desk, "db.tsv", 300, [row("entry", 0..0, 0..0)]);
    let near = [2, 8, 15].map(|own| row(&format!("s{own}"), 0..own, 0..0));
    write_table(
        &desk,
        "plate.tsv",
        300,
        near.into_iter()
            .chain([row("poor", 0..0, 0..180), row("blank", 0..0, 0..300)]),
    );
    for (radius, matched, unmatched) in [(20, 3, None), (5, 1, Some("No match: s8, s15"))] {
        let table = desk.output(&format!(
            "search plate.tsv --db db.tsv --max-distance {radius} --report r.html"
        ));
        assert_eq!(table.matches("\n* s").count(), matched);
        for text in [table, desk.text("r.html")] {
            assert_has(&text, &format!("{matched} of 5 samples"));
            assert_has(&text, &format!("a match within {radius} differences"));
            assert_has(&text, "Not judged: poor (it calls 120 of the 300 loci");
            assert_has(
                &text,
                "Not judged: blank (every call in its row is missing)",
            );
            assert!(
                unmatched.map_or(!text.contains("No match:"), |line| text.contains(line)),
                "{text}"
            );
        }
    }
}
