//! Signatures that the real sourmash writes give the scores of their sequences.

use crate::support::*;

fn desk() -> Desk {
    let (desk, shared) = (Desk::new(), dna(3_000));
    let a = format!("{shared}{}", dna(2_000));
    let b = format!("{}NNN{}", dna(3_000), &shared[..500]);
    desk.write_fasta("entries.fa", [("a first", a), ("b", b)]);
    desk.write_fasta("query.fa", [("q", &*shared), ("again", &shared[..1_000])]);
    desk.write_key();
    desk
}

fn counts(desk: &Desk, arguments: &str) -> [Vec<String>; 4] {
    let found = desk.search(&format!("{arguments} --filter-bits 1500 --key key"));
    [
        "entry",
        "intersection",
        "query_magnitude",
        "entry_magnitude",
    ]
    .map(|name| found.column(name))
}

/// Has sourmash sketch a file's DNA. `arguments` start with the sketch's parameters.
fn sketch(desk: &Desk, arguments: &str) {
    desk.python(&format!("-m sourmash sketch dna -p {arguments}"));
}

#[test]
fn they_serve_as_entries_and_as_a_query() {
    let desk = desk();
    let expected = counts(&desk, "query.fa --db entries.fa -k 31 --scaled 10");
    for ending in ["sig", "sig.gz", "zip"] {
        sketch(
            &desk,
            &format!("k=21,k=31,scaled=10 --singleton entries.fa -o entries.{ending}"),
        );
        sketch(
            &desk,
            &format!("k=31,scaled=5,abund query.fa -o query.{ending}"),
        );
        // With no flags, k and scaled follow the signatures.
        assert_eq!(
            counts(&desk, &format!("query.{ending} --db entries.{ending}")),
            expected,
            "{ending}"
        );
    }
    assert_eq!(
        counts(&desk, "query.fa --db entries.zip -k 21 --scaled 20"),
        counts(&desk, "query.fa --db entries.fa -k 21 --scaled 20")
    );
    assert_eq!(
        counts(&desk, "query.sig --db entries.sig --min-count 2"),
        counts(&desk, "query.fa --db entries.sig --min-count 2")
    );
}

#[test]
fn namesakes_are_all_kept_and_one_sequence_at_two_scales_is_one() {
    let desk = desk();
    for (file, scaled, output) in [
        ("entries.fa", 2, "a"),
        ("entries.fa", 4, "b"),
        ("query.fa", 4, "c"),
    ] {
        desk.write("in.fa", desk.read(file));
        sketch(
            &desk,
            &format!("k=21,scaled={scaled} --name same in.fa -o {output}.sig"),
        );
    }
    desk.python("-m sourmash sig cat a.sig b.sig c.sig -o all.sig");
    let pairs = desk
        .search("all.sig --db all.sig --filter-bits 3000 --key key --top 1")
        .matches();
    assert!(
        pairs.len() == 2
            && pairs[1]["query"] == "same#2"
            && pairs.iter().all(|pair| pair["query"] == pair["entry"])
    );
}

/// An owner could otherwise learn, from whether it comes, that a sample has none of certain k-mers.
#[test]
fn one_that_suits_is_encrypted_however_few_hashes_it_has() {
    let desk = desk();
    desk.sigdb("index entries.fa -o db -k 31 --scaled 4000000000 --filter-bits 100");
    for scaled in ["10", "4000000000"] {
        sketch(
            &desk,
            &format!("k=31,scaled={scaled} query.fa -o {scaled}.sig"),
        );
        let ran = desk.sigdb(&format!("encrypt {scaled}.sig --params db --key key -o q"));
        ran.noticed("the signature has none of those");
    }
}

#[test]
fn those_that_cannot_serve_are_refused_with_the_reason() {
    let desk = desk();
    sketch(
        &desk,
        "k=31,scaled=100 --singleton entries.fa -o coarse.zip",
    );
    sketch(&desk, "k=31,num=100 entries.fa -o num.sig");
    desk.python("-m sourmash sketch translate -p k=7,scaled=10 entries.fa -o protein.sig");
    for file in ["coarse.zip", "num.sig"] {
        desk.write(&format!("cut-{file}"), &desk.read(file)[..600]);
    }
    for (arguments, expected) in [
        (
            "index coarse.zip -o db -k 21",
            "has k=31,scaled=100, but k=21",
        ),
        (
            "search coarse.zip --db entries.fa -k 31",
            "sourmash sketch dna -p k=31,scaled=1",
        ),
        (
            "index coarse.zip -o db --preset paper",
            "suit only --preset auto",
        ),
        (
            "index coarse.zip -o db --keep-sequences",
            "no sequences to keep",
        ),
        (
            "index num.sig -o db",
            "protein and num sketches can't be used",
        ),
        (
            "index protein.sig -o db",
            "protein and num sketches can't be used",
        ),
        (
            "index cut-coarse.zip -o db",
            "cut-coarse.zip: its zip data is truncated",
        ),
        (
            "index cut-num.sig -o db",
            "cut-num.sig: its signatures are truncated",
        ),
    ] {
        desk.refused(arguments, expected);
    }
}

#[test]
fn of_a_collection_the_sketches_that_fit_are_used_and_the_rest_named() {
    let desk = desk();
    sketch(
        &desk,
        "k=21,k=31,scaled=10 --singleton entries.fa -o both.sig",
    );
    // A signature need not say which file it was made from.
    let both = desk.text("both.sig");
    desk.write("both.sig", both.replace("entries.fa", ""));
    desk.python("-m sourmash sig cat both.sig -o two_k/");
    for k in [21, 31] {
        let counts = |db| counts(&desk, &format!("query.fa -k {k} --db {db}"));
        assert_eq!(counts("two_k"), counts("entries.fa --scaled 10"));
    }
    desk.search("query.fa --db two_k")
        .noticed("2 other sketches are passed over");

    desk.python(
        "-m sourmash sketch translate -p k=10,scaled=10 --name protein query.fa -o protein.sig",
    );
    desk.python("-m sourmash sig cat two_k protein.sig -o mixed.zip");
    desk.refused(
        "search query.fa --db mixed.zip",
        "the signature protein has no sketch of DNA",
    );
}

#[test]
fn a_zipped_tree_is_read_and_other_indexes_are_refused() {
    let desk = desk();
    sketch(&desk, "k=31,scaled=10 --singleton entries.fa -o plain.zip");
    desk.write("taxa.csv", "ident,superkingdom\na,Bacteria\nb,Bacteria\n");
    for command in [
        "index -F SBT -k 31 tree.sbt.zip plain.zip",
        "index -F SBT -k 31 tree.sbt.json plain.zip",
        "lca index -f --scaled 10 taxa.csv taxa.lca.json plain.zip",
        "sig cat plain.zip -o all.sqldb",
    ] {
        desk.python(&format!("-m sourmash {command}"));
    }
    assert_eq!(
        counts(&desk, "query.fa --db tree.sbt.zip"),
        counts(&desk, "query.fa --db plain.zip")
    );
    for file in ["tree.sbt.json", "taxa.lca.json", "all.sqldb"] {
        desk.refused(
            &format!("index {file} -o db"),
            "another format that sigdb reads",
        );
    }
}
