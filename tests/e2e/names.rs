//! A name tells which sample it is.

use crate::support::*;

/// Two sequences, of which `q.fa` has the second.
fn desk() -> (Desk, [String; 2]) {
    let (desk, bases) = (Desk::new(), [dna(600), dna(600)]);
    desk.write_fasta("q.fa", [("q", &bases[1])]);
    (desk, bases)
}

fn sorted(mut names: Vec<String>) -> Vec<String> {
    names.sort();
    names
}

#[test]
fn records_with_one_first_word_get_their_whole_headers_and_others_stay() {
    let (desk, [a, b]) = desk();
    let headers = [
        "hCoV-19/New Town/X-1|EPI_1",
        "hCoV-19/New Town/X-2|EPI_2",
        "unique and private",
    ];
    desk.write_fasta("db.fa", headers.iter().zip([a, b, dna(600)]));
    let found = desk.search("q.fa --db db.fa");
    found.noticed("2 entries share the first word of their headers");
    assert_eq!(found.column("entry")[0], headers[1]);
    assert_eq!(
        sorted(found.column("entry")),
        [headers[0], headers[1], "unique"]
    );
    assert_eq!(
        desk.search("db.fa --queries record --db q.fa")
            .column("query"),
        [headers[0], headers[1], "unique"]
    );
}

#[test]
fn records_of_several_files_get_their_files_names_where_they_clash() {
    let (desk, [a, b]) = desk();
    desk.write_fasta(
        "drafts/A.fa",
        [("contig_1 cov=3", a), ("plasmid", dna(600))],
    );
    desk.write_fasta("drafts/B.fa", [("contig_1 cov=9", b)]);
    let entries = desk
        .search("q.fa --db drafts --entries record")
        .column("entry");
    assert_eq!(entries[0], "B.fa:contig_1");
    assert_eq!(
        sorted(entries),
        ["A.fa:contig_1", "B.fa:contig_1", "plasmid"]
    );
    assert_eq!(
        desk.search("drafts --queries record --db q.fa")
            .column("query"),
        ["A.fa:contig_1", "plasmid", "B.fa:contig_1"]
    );
}

#[test]
fn signatures_with_one_first_word_get_their_whole_names() {
    let (desk, [a, b]) = desk();
    desk.write_fasta(
        "in.fa",
        [("Escherichia coli one", a), ("Escherichia albertii two", b)],
    );
    for output in ["named.zip", "folder/"] {
        desk.python(&format!(
            "-m sourmash sketch dna -p k=31,scaled=1 --singleton in.fa -o {output}"
        ));
        let entries = desk.search(&format!("q.fa --db {output}")).column("entry");
        assert_eq!(
            entries,
            ["Escherichia albertii two", "Escherichia coli one"]
        );
    }
}

#[test]
fn rows_of_several_allele_tables_get_their_files_names_where_they_clash() {
    let desk = Desk::new();
    let loci = String::from_iter((0..8).map(|locus| format!("\tlocus{locus}")));
    for (file, allele) in [("a.tsv", "\t1"), ("b.tsv", "\t2")] {
        desk.write(
            &format!("calls/{file}"),
            format!("FILE{loci}\ncontigs{}\n", allele.repeat(8)),
        );
    }
    assert_eq!(
        desk.search("calls/b.tsv --db calls").column("entry"),
        ["b.tsv:contigs", "a.tsv:contigs"]
    );
}

#[test]
fn what_is_added_to_a_released_database_takes_no_name_or_handle_from_it() {
    let desk = Desk::new();
    desk.shell(&format!("cp -r {ROOT}/tests/fixtures/1/database db; cp {ROOT}/tests/fixtures/1/query.fasta {ROOT}/tests/fixtures/1/entries.fasta ."));
    let entries = || {
        let database = desk.database("db");
        let chunks =
            (0..database.chunks()).map(|index| database.chunk(index).unwrap().entries().to_vec());
        Vec::from_iter(chunks.flatten().map(|entry| (entry.name, entry.handle)))
    };
    let before = entries();
    let taken = &before[0].0;
    desk.write_fasta("new.fa", [(taken, dna(100))]);
    desk.sigdb("index new.fa -o db --add")
        .noticed(&format!("new.fa:{taken}"));
    let (kept, added): (Vec<_>, Vec<_>) = entries()
        .into_iter()
        .partition(|entry| before.contains(entry));
    assert!(kept == before && added[0].0 == format!("new.fa:{taken}"));
}

#[test]
fn a_file_that_is_added_under_a_taken_name_gets_its_folder() {
    let (desk, [a, b]) = desk();
    desk.write_fasta("one/contigs.fa", [("x", a)]);
    desk.write_fasta("two/contigs.fa", [("x", b)]);
    desk.sigdb("index one -o db --labels names");
    desk.sigdb("index two -o db --add");
    assert_eq!(
        desk.search("q.fa --db db").column("entry"),
        ["two/contigs.fa", "contigs.fa"]
    );
}

#[test]
fn add_remembers_the_window() {
    let (desk, [a, b]) = desk();
    desk.write_fasta("a.fa", [("a", a)]);
    desk.write_fasta("b.fa", [("b", b)]);
    let names = || sorted(desk.search("q.fa --db db").column("entry"));
    desk.sigdb("index a.fa -o db --labels names --window 400");
    desk.sigdb("index -o db --description windows");
    desk.sigdb("index b.fa -o db --add")
        .noticed("windows of 400 bases");
    assert_eq!(names(), ["a:1-400", "a:201-600", "b:1-400", "b:201-600"]);

    // A signature can't be cut up, so it is added whole.
    desk.python("-m sourmash sketch dna -p k=15,scaled=1 --name whole q.fa -o q.sig");
    desk.sigdb("index q.sig -o db --add");
    assert!(names().contains(&"whole".into()));
}

#[test]
fn metadata_finds_an_entry_by_its_first_word_or_without_its_ending() {
    let (desk, [a, b]) = desk();
    desk.write_fasta("db.fa", [("S1 chromosome", a), ("S1 plasmid", b)]);
    desk.write("sheet.csv", "name,country\nS1,Peru\n");
    desk.sigdb("index db.fa -o db --metadata sheet.csv --publish country");
    assert_eq!(
        desk.search("q.fa --db db").column("country"),
        ["Peru", "Peru"]
    );
    desk.write("in/S1.gfa", format!("S\t1\t{}\n", dna(600)));
    desk.sigdb("index in -o db --replace --metadata sheet.csv --publish country");
    assert_eq!(desk.search("q.fa --db db").column("country"), ["Peru"]);
}
