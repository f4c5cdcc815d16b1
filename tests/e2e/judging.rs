//! Which pairs are judged: no poor isolate and no guess about a table gives a star, and none hides a neighbour.

use crate::support::*;
use crate::threshold::write_table;

const SCHEMES: [&str; 3] = ["", "--scheme lwe", "--scheme threshold"];
const LENGTH: usize = 200_000;

/// Each row's entry, distance and outcome, with spaces between.
fn rows(desk: &Desk, search: &str) -> Vec<String> {
    let tsv = desk.output(&format!("search {search} --format tsv"));
    let row = |line: &str| {
        let cells = Vec::from_iter(line.split('\t'));
        [cells[1], cells[14], cells[15]].join(" ")
    };
    tsv.lines().skip(1).map(row).collect()
}

fn starred(desk: &Desk, search: &str) -> Vec<String> {
    let rows = rows(desk, search)
        .into_iter()
        .filter(|row| row.ends_with(" match") && !row.ends_with("no match"));
    rows.map(|row| row.split(' ').next().unwrap().into())
        .collect()
}

/// With so many bases changed, evenly spread.
fn with_snps(genome: &str, snps: usize) -> String {
    let mut bases = genome.as_bytes().to_vec();
    for place in (0..snps).map(|snp| (2 * snp + 1) * LENGTH / (2 * snps)) {
        bases[place] = if bases[place] == b'A' { b'C' } else { b'A' };
    }
    String::from_utf8(bases).unwrap()
}

/// `q.fa`, and `db` of the assemblies that `entries` makes of it.
fn assemblies<const N: usize>(
    entries: impl Fn(&str) -> [(&'static str, Vec<String>); N],
) -> (Desk, Ran) {
    let (desk, genome) = (Desk::new(), seeded(1, "ACGT", LENGTH));
    desk.write_fasta("q.fa", [("q", &genome)]);
    for (name, contigs) in entries(&genome) {
        desk.write_fasta(&format!("isolates/{name}"), contigs.iter().enumerate());
    }
    let indexed = desk.sigdb("index isolates -o db --preset outbreak --labels names");
    (desk, indexed)
}

#[test]
fn a_profile_with_too_few_calls_is_never_starred_and_ranks_after_the_matches() {
    let desk = Desk::new();
    let row = |name: &str, own, missing| (name.to_owned(), own, missing);
    let entries = [
        row("whole", 0..14, 0..0),
        row("poor", 0..14, 7..142),
        row("near", 0..9, 200..215),
    ];
    write_table(&desk, "db.tsv", 300, entries);
    write_table(&desk, "q.tsv", 300, [row("q", 0..0, 299..300)]);
    desk.sigdb("index db.tsv -o db --labels names")
        .noticed("under 95% of the 300 loci that count, which is too few to judge: poor (165)");
    for scheme in SCHEMES {
        assert_eq!(starred(&desk, &format!("q.tsv --db db {scheme}")), ["near"]);
    }
    assert_eq!(
        rows(&desk, "q.tsv --db db"),
        ["near 9 match", "poor  not judged", "whole 14 no match"]
    );

    // With no match, the poor entry leaves the sample open, though the radius hides the others.
    let narrow = desk.search("q.tsv --db db --max-distance 8").json();
    assert_eq!(narrow["outcomes"][0]["outcome"], "not judged");
    assert_eq!(list(&narrow["matches"]).len(), 0);
    let cause = "7 differences are seen, but the entry calls 165 of the 300 loci that count, which is under 95%";
    assert_eq!(narrow["near"][0]["reason"], cause);
    desk.sigdb("search q.tsv --db db --report r.html");
    assert_has(&desk.text("r.html"), cause);
    assert_eq!(
        rows(&desk, "q.tsv --db db --max-distance 6"),
        ["  no match"]
    );
}

#[test]
fn the_owners_share_of_calls_holds_under_every_scheme() {
    let desk = Desk::new();
    write_table(
        &desk,
        "db.tsv",
        200,
        [("whole".into(), 0..0, 0..0), ("thin".into(), 0..0, 0..16)],
    );
    write_table(&desk, "q.tsv", 200, [("q".into(), 0..0, 199..200)]);
    for (flag, expected) in [
        ("", &["whole"][..]),
        ("--min-called 90", &["whole", "thin"]),
    ] {
        desk.sigdb(&format!("index db.tsv -o db --labels names {flag}"));
        for scheme in SCHEMES {
            assert_eq!(starred(&desk, &format!("q.tsv --db db {scheme}")), expected);
        }
    }
}

#[test]
fn an_incomplete_duplicated_or_mixed_assembly_is_named_and_never_starred() {
    let (desk, indexed) = assemblies(|genome| {
        let far = with_snps(genome, 20);
        let bubbles = (0..20).map(|snp| genome[5_000 + 10_000 * snp - 150..][..300].to_owned());
        [
            ("near", vec![with_snps(genome, 6)]),
            ("whole", vec![far.clone()]),
            ("incomplete", vec![far[90_000..].into()]),
            ("duplicated", vec![far.clone(), far[..90_000].into()]),
            ("mixed", bubbles.chain([far.clone()]).collect()),
            ("a-tenth-lost", vec![genome[22_000..].into()]),
            (
                "a-tenth-spliced",
                vec![genome[..50_000].to_owned() + &genome[72_000..]],
            ),
            ("a-tenth-twice", vec![genome.into(), far[..22_000].into()]),
        ]
    });
    indexed
        .noticed("duplicated (1 contig, 46% more DNA)")
        .noticed("mixed (20 contigs, ")
        .noticed("incomplete (6");
    for scheme in SCHEMES {
        assert_eq!(
            starred(&desk, &format!("q.fa --db db {scheme}")),
            ["near"],
            "{scheme}"
        );
    }
    let rows = rows(&desk, "q.fa --db db");
    assert_eq!(
        rows[5..],
        [
            "duplicated 19 no match",
            "mixed 19 no match",
            "whole 19 no match"
        ]
    );
    assert_has(
        &desk.output("search q.fa --db db"),
        "0 differences are seen, but only 90% of the query and 99% of the entry can be compared",
    );
    assert_eq!(starred(&desk, "isolates/incomplete --db db"), [""; 0]);
}

#[test]
fn an_isolate_with_a_plasmid_or_with_long_reads_errors_is_starred() {
    let (desk, _) = assemblies(|genome| {
        let near = with_snps(genome, 3);
        [
            (
                "long-reads",
                vec![near.replace("AAAAAA", "AAAAA").replace("GGGGG", "GGGGGG")],
            ),
            ("plasmid", vec![near, seeded(2, "ACGT", 10_000)]),
            ("far", vec![with_snps(genome, 20)]),
        ]
    });
    for scheme in SCHEMES {
        assert_eq!(
            starred(&desk, &format!("q.fa --db db {scheme}")).len(),
            2,
            "{scheme}"
        );
    }
    assert_eq!(
        rows(&desk, "q.fa --db db")[..2],
        ["long-reads 3 match", "plasmid 3 match"]
    );
}

#[test]
fn one_mixed_entry_leaves_a_small_databases_others_judged_and_two_whole_strains_are_counted() {
    let (desk, _) = assemblies(|genome| {
        [
            ("clean", vec![with_snps(genome, 3)]),
            (
                "contaminated",
                vec![with_snps(genome, 50), seeded(2, "ACGT", 260_000)],
            ),
            (
                "two-strains",
                vec![with_snps(genome, 60), genome[1_000..].into()],
            ),
        ]
    });
    for scheme in SCHEMES {
        assert_eq!(starred(&desk, &format!("q.fa --db db {scheme}")), ["clean"]);
        let narrow = desk.output(&format!("search q.fa --db db --max-distance 0 {scheme}"));
        assert_has(&narrow, "may have been missed");
    }
}

#[test]
fn a_database_of_only_poor_rows_stars_none_for_a_whole_sample() {
    let desk = Desk::new();
    write_table(&desk, "db.tsv", 300, [("poor".into(), 0..14, 0..27)]);
    write_table(&desk, "q.tsv", 300, [("q".into(), 0..0, 0..0)]);
    for scheme in SCHEMES {
        assert_eq!(
            rows(&desk, &format!("q.tsv --db db.tsv {scheme}"))
                .last()
                .unwrap(),
            "poor  not judged"
        );
    }
}

#[test]
fn isolates_of_the_usual_length_may_each_have_a_tenth_that_is_their_own() {
    let (desk, _) = assemblies(|genome| {
        [("one", 2), ("other", 3)]
            .map(|(name, seed)| (name, vec![genome.into(), seeded(seed, "ACGT", 22_000)]))
    });
    for scheme in SCHEMES {
        assert_eq!(
            starred(&desk, &format!("isolates/one --db db {scheme}")),
            ["one", "other"]
        );
    }
}

#[test]
fn an_entry_that_holds_the_query_beside_other_dna_comes_first_or_is_counted() {
    let (desk, indexed) = assemblies(|genome| {
        [
            (
                "contaminated",
                vec![genome.into(), seeded(2, "ACGT", 230_000)],
            ),
            ("far1", vec![with_snps(genome, 50)]),
            ("far2", vec![with_snps(genome, 60)]),
            ("far3", vec![with_snps(genome, 70)]),
        ]
    });
    indexed.noticed("may not be judged: contaminated (1");
    for scheme in &SCHEMES[..2] {
        let ran = desk.search(&format!("q.fa --db db {scheme}"));
        assert_eq!(ran.json()["outcomes"][0]["outcome"], "not judged");
        assert_has(
            string(&ran.matches()[0]["reason"]),
            "the entry holds nearly all of the query and much other DNA",
        );
    }
    let by_threshold = desk.output("search q.fa --db db --scheme threshold");
    assert_has(
        &by_threshold,
        "but 1 incomplete or mixed entry may have been missed",
    );
}

#[test]
fn an_alignment_is_an_isolate_for_each_record_or_is_refused_as_one() {
    let (desk, _) = assemblies(|genome| [("twin", vec![genome.into()])]);
    let genome = seeded(1, "ACGT", LENGTH);
    let isolates = [0, 3, 30, 30].map(|snps| with_snps(&genome, snps));
    desk.write_fasta("whole.aln", isolates.iter().enumerate());
    let varies = |&at: &usize| {
        isolates
            .iter()
            .any(|bases| bases[at..=at] != genome[at..=at])
    };
    let sites = isolates
        .each_ref()
        .map(|bases| String::from_iter((0..LENGTH).filter(varies).map(|at| &bases[at..=at])));
    desk.write_fasta("sites.aln", sites.iter().enumerate());
    for (arguments, reason) in [
        (
            "index whole.aln -o new --preset outbreak",
            "an alignment of 4 isolates",
        ),
        ("search whole.aln --db db", "--queries record"),
        (
            "index sites.aln -o new --preset outbreak --entries record",
            "only the sites that vary",
        ),
        (
            "search sites.aln --db db --queries record",
            "only the sites that vary",
        ),
    ] {
        desk.refused(arguments, reason);
    }
    assert_eq!(
        rows(&desk, "whole.aln --db db --queries record"),
        [
            "twin 0 match",
            "twin 3 match",
            "twin 30 no match",
            "twin 30 no match"
        ]
    );

    // Contigs of one length are no alignment.
    desk.write_fasta(
        "even.fa",
        (0..4).map(|part| (part, &genome[part * 50_000..][..50_000])),
    );
    assert_eq!(rows(&desk, "even.fa --db db"), ["twin 0 match"]);
}

/// A table of 300 loci, whose rows have these calls at the first 12, and `hash` of 7 at the rest.
fn write_calls(desk: &Desk, file: &str, rows: &[(&str, &str)], hash: impl Fn(usize) -> String) {
    let row = |&(name, call): &(&str, &str)| {
        let cell = |locus| {
            if locus < 12 && !call.is_empty() {
                call.into()
            } else {
                hash(locus)
            }
        };
        format!(
            "{name}\t{}\n",
            Vec::from_iter((0..300).map(cell)).join("\t")
        )
    };
    let titles = String::from_iter((0..300).map(|locus| format!("\tlocus{locus:03}")));
    desk.write(
        file,
        format!("FILE{titles}\n{}", String::from_iter(rows.iter().map(row))),
    );
}

#[test]
fn two_runs_numbers_for_new_alleles_are_not_compared_and_one_runs_are() {
    let (desk, seven) = (Desk::new(), |_| "7".into());
    write_calls(
        &desk,
        "north.tsv",
        &[
            ("first", "INF-41"),
            ("follower", "41"),
            ("other", "INF-42"),
            ("old", "3"),
        ],
        seven,
    );
    write_calls(
        &desk,
        "south.tsv",
        &[("theirs", "INF-41"), ("their-follower", "41")],
        seven,
    );
    write_calls(
        &desk,
        "joined.tsv",
        &[("ours", "INF-41"), ("theirs", "INF-41")],
        seven,
    );
    desk.sigdb("index north.tsv -o db --labels names")
        .noticed("marks alleles as new");
    for scheme in SCHEMES {
        let ran = desk.search(&format!("south.tsv --db db {scheme}")).json();
        let outcomes = list(&ran["outcomes"])
            .iter()
            .map(|each| string(&each["outcome"]));
        assert_eq!(Vec::from_iter(outcomes), ["not judged"; 2], "{scheme}");
    }
    assert_eq!(
        rows(&desk, "south.tsv --db db")[2..4],
        ["other  not judged", "old 12 no match"]
    );
    assert_eq!(
        rows(&desk, "north.tsv --db db")[..4],
        [
            "first 0 match",
            "follower 0 match",
            "old 12 no match",
            "other 12 no match"
        ]
    );
    assert_eq!(starred(&desk, "joined.tsv --db joined.tsv"), [""; 0]);
}

#[test]
fn tables_that_agree_at_no_locus_give_no_verdict() {
    let desk = Desk::new();
    write_calls(&desk, "ours.tsv", &[("same", "")], |locus| {
        format!("a{locus:031x}")
    });
    write_calls(&desk, "theirs.tsv", &[("same", "")], |locus| {
        format!("b{locus:031x}")
    });
    for scheme in &SCHEMES[..2] {
        let search = format!("theirs.tsv --db ours.tsv {scheme}");
        assert!(rows(&desk, &search)[0].ends_with("not judged"));
        assert_has(
            &desk.output(&format!("search {search}")),
            "seem to write alleles differently",
        );
    }
}

#[test]
fn of_seven_loci_all_must_agree_unless_a_distance_is_asked_for() {
    let desk = Desk::new();
    write_table(
        &desk,
        "db.tsv",
        7,
        [0, 1, 7].map(|own| (format!("s{own}"), 0..own, 0..0)),
    );
    write_table(&desk, "q.tsv", 7, [("q".into(), 0..0, 0..0)]);
    for scheme in SCHEMES {
        let search = format!("q.tsv --db db.tsv {scheme}");
        assert_eq!(starred(&desk, &search), ["s0"]);
        assert_has(
            &desk.output(&format!("search {search}")),
            "With only 7 loci, a match shows a common type",
        );
    }
    assert_eq!(
        starred(&desk, "q.tsv --db db.tsv --max-distance 1"),
        ["s0", "s1"]
    );
}

#[test]
fn a_workbook_is_read_as_its_table_is_and_its_loci_can_be_chosen() {
    let desk = Desk::new();
    write_calls(&desk, "q.tsv", &[("q", "5")], |locus| {
        (locus + 1).to_string()
    });
    desk.write("db.tsv", desk.text("q.tsv").replace("locus000", "GroEL"));
    desk.write("book.py", "import openpyxl\nbook = openpyxl.Workbook()\nfor line in open('db.tsv'):\n    book.active.append([int(c) if c.isdigit() else c for c in line.split()])\nbook.save('db.xlsx')\n");
    desk.python("book.py");
    desk.refused("index db.xlsx -o db", "these columns are loci: GroEL");
    desk.sigdb("index db.xlsx -o db --loci GroEL..locus299 --labels names")
        .noticed("locus_count 300");
    assert_eq!(desk.search("db.tsv --db db").column("shared_loci"), ["300"]);
    assert_eq!(
        rows(&desk, "db.xlsx --db db.tsv --loci locus001..locus299"),
        ["q 0 match"]
    );
}

#[test]
fn similarities_among_near_identical_genomes_say_that_they_tell_no_outbreak() {
    let (desk, _) = assemblies(|genome| {
        [
            ("near", vec![with_snps(genome, 1)]),
            ("far", vec![with_snps(genome, 90)]),
        ]
    });
    for samples in ["q.fa", "isolates"] {
        let table = desk.output(&format!("search {samples} --db isolates --report r.html"));
        let json = desk.search(&format!("{samples} --db isolates")).stdout;
        for text in [table, json, desk.text("r.html")] {
            assert_has(&text, "this is no test for an outbreak");
        }
    }
}
