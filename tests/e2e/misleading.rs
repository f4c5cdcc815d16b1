//! Inputs on which the plain scores would mislead.

use crate::support::*;

#[test]
fn a_plasmid_within_the_query_ranks_above_unrelated_genomes() {
    let (desk, plasmid) = (Desk::new(), seeded(99, "ACGT", 1_000));
    let unrelated = (0..11).map(|i| (format!("unrelated{i}"), seeded(i, "ACGT", 20_000)));
    desk.write_fasta(
        "db.fa",
        unrelated.chain([("plasmid".into(), plasmid.clone())]),
    );
    desk.write_fasta(
        "q.fa",
        [
            ("chromosome", seeded(98, "ACGT", 19_000)),
            ("plasmid", plasmid),
        ],
    );
    assert_eq!(
        desk.search("q.fa --db db.fa --top 1").column("entry"),
        ["plasmid"]
    );
    assert!(
        desk.search("q.fa --db db.fa --top 1 --sort iou")
            .column("entry")[0]
            .starts_with("unrelated")
    );
}

#[test]
fn skewed_or_repetitive_dna_matches_only_its_relatives() {
    let imperfect = |seed, unit: &str| {
        let changes = seeded(seed, &format!("ACGT{}", ".".repeat(96)), 3_000);
        let bases = unit.chars().cycle().zip(changes.chars());
        String::from_iter(bases.map(|(base, change)| if change == '.' { base } else { change }))
    };
    let kinds: [&dyn Fn(u64) -> String; _] = [
        &|seed| seeded(seed, "AAAATTTTCG", 100_000),
        &|seed| seeded(seed, "GGGGCCCCAT", 100_000),
        &|seed| seeded(seed, "AG", 2_000),
        &|seed| imperfect(seed, "CAG") + &imperfect(seed + 9, "AT") + &seeded(seed, "ACGT", 500),
    ];
    // A long name must leave the note room for the composition.
    let stranger = "stranger".repeat(40);
    for (kind, make) in kinds.iter().enumerate() {
        let desk = Desk::new();
        desk.write_fasta("db.fa", (0..5).map(|seed| (seed, make(seed))));
        desk.write_fasta("q.fa", [(&*stranger, make(5)), ("relative", make(3))]);
        let found = desk.search("q.fa --queries record --db db.fa");
        let starred = found
            .matches()
            .into_iter()
            .filter(|found| !found["ani"].is_null());
        let starred =
            Vec::from_iter(starred.map(|found| format!("{} {}", found["query"], found["entry"])));
        assert_eq!(starred, [r#""relative" "3""#], "kind {kind}");
        assert_eq!(found.stderr.contains("are simple repeats"), kind == 3);
    }
}

#[test]
fn an_entry_that_nearly_fills_its_filter_has_no_estimates() {
    let desk = Desk::new();
    desk.write_fasta("small.fa", [("small", seeded(1, "ACGT", 2_000))]);
    desk.write_fasta("big.fa", [("big", seeded(2, "ACGT", 120_000))]);
    desk.write_fasta("q.fa", [("unrelated", seeded(3, "ACGT", 500))]);
    desk.sigdb("index small.fa -o db --labels names");
    desk.sigdb("index big.fa -o db --add")
        .noticed("fills most of its filter");
    let found = desk.search("q.fa --db db --sort containment_query");
    found.noticed("1 entry can't be told from chance");
    assert_eq!(found.column("entry"), ["small", "big"]);
    assert_eq!(found.column("containment_query")[1], "null");
}

#[test]
fn the_owner_is_told_which_entries_keep_too_little_and_which_one_caused_it() {
    let desk = Desk::new();
    desk.write_fasta(
        "db.fa",
        [
            ("chromosome", dna(1_000_000)),
            ("gene", dna(1_000)),
            ("plasmid", dna(20_000)),
        ],
    );
    desk.sigdb("index db.fa -o db")
        .noticed("1 entry keeps under 100 k-mers, 1 in 50,")
        .noticed("of their own): gene\n")
        .noticed("the longest entry, chromosome, counts as 1000000 bases and sets scaled to 50");
    desk.sigdb("index db.fa -o db --scaled 40")
        .did_not_notice("the longest entry");
}

#[test]
fn the_querier_is_told_of_an_identical_genome_that_ranks_lower_for_its_gaps() {
    let (desk, genome) = (Desk::new(), seeded(1, "ACGT", 29_900));
    let changed = |count: usize| {
        let change = |(at, base): (usize, char)| match at % 1_000 == 500 && at / 1_000 < count {
            true if base == 'A' => 'C',
            true => 'A',
            false => base,
        };
        String::from_iter(genome.chars().enumerate().map(change))
    };
    let gapped = [&genome[..9_000], &"N".repeat(1_000), &genome[10_000..]].concat();
    desk.write_fasta(
        "db.fa",
        [
            ("gapped", gapped),
            ("five", changed(5)),
            ("many", changed(25)),
        ],
    );
    desk.write_fasta("q.fa", [("q", &genome)]);
    desk.search("q.fa --db db.fa --top 1")
        .noticed("gapped agrees with the query q.fa better")
        .noticed("--sort ani");
    let by_ani = desk.search("q.fa --db db.fa --sort ani");
    assert_eq!(by_ani.column("entry"), ["gapped", "five", "many"]);
    by_ani.did_not_notice("agrees");
    desk.write_fasta("db.fa", [("five", changed(5)), ("many", changed(25))]);
    desk.search("q.fa --db db.fa").did_not_notice("agrees");
}

#[test]
fn a_record_that_only_refers_to_others_is_refused() {
    let (desk, plasmid) = (Desk::new(), dna(60));
    let chromosome =
        "LOCUS       CHROM   5000000 bp    DNA\nCONTIG      join(XX000001.1:1..5000000)\n//\n";
    desk.write("contig.gb", chromosome);
    desk.write(
        "contig.embl",
        "ID   X; SV 1; linear; CON; 5000000 BP.\nCO   join(Y.1:1..5000000)\n//\n",
    );
    desk.write(
        "in/genome.gb",
        format!("{chromosome}LOCUS       PLASMID 60 bp\nORIGIN\n        1 {plasmid}\n//\n"),
    );
    desk.write_fasta("q.fa", [("q", plasmid)]);
    desk.write(
        "partly.gfa",
        format!("S\t1\t*\tLN:i:5000\nS\t2\t{}\n", dna(60)),
    );
    for file in ["contig.gb", "contig.embl", "in", "partly.gfa"] {
        desk.refused(
            &format!("search q.fa --db {file}"),
            "leaves its bases out; ",
        );
        desk.refused(
            &format!("search {file} --db q.fa"),
            "leaves its bases out; ",
        );
    }
}

#[test]
fn a_sample_that_is_too_short_for_the_database_is_not_judged_unless_it_matches() {
    let (desk, genome) = (Desk::new(), dna(100_000));
    desk.write_fasta("genome.fa", [("g", &genome)]);
    let (stranger, far) = (dna(2_000), dna(20_000));
    let samples = [
        ("part", &genome[..5_000]),
        ("short", &stranger),
        ("far", &far),
    ];
    desk.write_fasta("q.fa", samples);
    let search = "q.fa --queries record --db genome.fa --scaled 100";
    let found = desk.search(search).json();
    let outcomes = Vec::from_iter(
        list(&found["outcomes"])
            .iter()
            .map(|each| string(&each["outcome"])),
    );
    assert_eq!(outcomes, ["match", "not judged", "no match"]);
    let table = desk.output(&format!("search {search}"));
    assert_has(&table, "No match: far\n");
    assert_has(
        &table,
        "Not judged: short (the database keeps 1 k-mer in 100",
    );
}
