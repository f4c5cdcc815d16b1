//! A change to a database loses no entry, and leaves no copy of one.

use crate::support::*;

/// A table with a row for each number: iso7 has the allele 7 + `plus` at each of 30 loci.
fn table(isolates: impl IntoIterator<Item = u32>, plus: u32) -> String {
    let loci = String::from_iter((0..30).map(|locus| format!("\tlocus{locus:02}")));
    let row = |number| format!("iso{number}{}\n", format!("\t{}", number + plus).repeat(30));
    format!(
        "FILE{loci}\n{}",
        String::from_iter(isolates.into_iter().map(row))
    )
}

fn names(desk: &Desk) -> Vec<String> {
    let mut names = desk.database("db").names().unwrap();
    names.sort();
    names
}

#[test]
fn a_withdrawn_entry_resolves_as_withdrawn() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o db");
    let handle = desk.search("query.fa --db db").column("entry").remove(0);
    let resolve = format!("resolve {handle} --db db");
    assert_eq!(desk.output(&resolve), format!("{handle}\te3\n"));
    desk.sigdb("index -o db --remove e3");
    assert_eq!(desk.output(&resolve), format!("{handle}\te3 (withdrawn)\n"));
    let current = desk.database("db").resolve(&[handle.parse().unwrap()]);
    assert_eq!(current.unwrap(), [None]);
}

#[test]
fn an_isolate_that_is_added_twice_is_there_once() {
    let desk = Desk::new();
    desk.write("all.tsv", table(1..=2, 0));
    desk.write("week.tsv", table([3], 0));
    desk.write("recalled.tsv", table([3], 1));
    desk.sigdb("index all.tsv -o db");
    desk.sigdb("index week.tsv -o db --add");
    desk.sigdb("index week.tsv -o db --add")
        .noticed("in the database already: iso3");
    desk.refused("index recalled.tsv -o db --add", "give --remove iso3 too");
    desk.sigdb("index recalled.tsv -o db --add --remove iso3");
    assert_eq!(names(&desk), ["iso1", "iso2", "iso3"]);
    desk.sigdb("index -o db --remove iso3");
    assert_eq!(names(&desk), ["iso1", "iso2"]);
}

#[test]
fn a_file_that_is_added_again_is_known_under_its_longer_name_too() {
    let desk = Desk::new();
    for folder in ["a", "b", "c"] {
        desk.write_fasta(&format!("{folder}/iso.fa"), [("x", dna(600))]);
    }
    desk.sigdb("index a b -o db");
    desk.sigdb("index b -o db --add");
    assert_eq!(names(&desk), ["a/iso.fa", "b/iso.fa"]);
    desk.sigdb("index c -o db --add");
    desk.write_fasta("d/iso.fa", [("x", dna(600))]);
    desk.refused("index d -o db --add", "an entry iso.fa already");
}

#[test]
fn a_draft_that_is_added_to_genomes_is_one_entry() {
    let desk = Desk::new();
    desk.write("genomes/g", random_fasta("c", 1, 600));
    desk.write("draft.fa", random_fasta("contig_", 5, 300));
    desk.sigdb("index genomes -o db");
    desk.sigdb("index draft.fa -o db --add");
    assert_eq!(names(&desk), ["draft.fa", "g"]);
}

#[test]
fn a_database_that_hasnt_stored_its_division_shows_it_by_its_names() {
    for (name, added) in [("g.fa", "draft.fa"), ("g", "c0"), ("g:1-400", "c0:1-400")] {
        let desk = Desk::new();
        let parameters = sigdb::Preset::default()
            .parameters(600, &Default::default())
            .unwrap();
        let mut sketcher = sigdb_sketch::Sketcher::new(&parameters, false, 1);
        sketcher.add(dna(600).as_bytes());
        let mut sketch = sketcher.finish(false);
        sketch.name = name.into();
        let builder = sigdb_database::Builder::create(
            &desk.path("db"),
            parameters,
            sigdb::Labels::Names,
            false,
        );
        let mut builder = builder.unwrap();
        builder.add(sketch).unwrap();
        builder.commit().unwrap();

        desk.write("draft.fa", random_fasta("c", 2, 600));
        desk.sigdb("index draft.fa -o db --add");
        assert_eq!(names(&desk)[0], added);
    }
}

#[test]
fn indexing_anew_drops_over_half_of_the_entries_only_if_that_is_asked_for() {
    let desk = Desk::new();
    desk.write("all.tsv", table(1..=4, 0));
    desk.write("half.tsv", table(3..=6, 0));
    desk.write("week.tsv", table([6], 0));
    desk.sigdb("index all.tsv -o db");
    desk.sigdb("index half.tsv -o db")
        .noticed("2 entries are no longer");
    desk.refused(
        "index week.tsv -o db",
        "3 of the database's 4 entries would go",
    );
    assert_eq!(names(&desk).len(), 4);
    desk.sigdb("index week.tsv -o db --replace");
    assert_eq!(names(&desk), ["iso6"]);
}

#[test]
fn indexing_anew_drops_nothing_else_that_the_database_was_given() {
    let desk = Desk::new();
    desk.write("all.tsv", table([1], 0));
    desk.write("table.csv", "isolate,ward\niso1,West\n");
    for given in [
        "--metadata table.csv",
        "--description d",
        "--contact c",
        "--min-called 90",
    ] {
        desk.sigdb(&format!("index all.tsv -o db --replace {given}"));
        desk.refused("index all.tsv -o db", given.split(' ').next().unwrap());
        desk.sigdb(&format!("index all.tsv -o db {given}"));
    }
}

#[test]
fn a_database_for_outbreaks_doesnt_become_one_that_scores_every_entry_unasked() {
    let desk = Desk::new();
    desk.write("isolates/a.fa", random_fasta("c", 1, 20_000));
    desk.sigdb("index isolates -o db --preset outbreak");
    desk.refused("index isolates -o db", "made with --preset outbreak");
}

#[test]
fn an_assemblers_file_goes_by_its_folder_and_is_known_from_any_other_place() {
    let desk = Desk::new();
    for isolate in ["a", "b", "c"] {
        desk.write(
            &format!("{isolate}/spades/contigs.fa"),
            random_fasta("c", 2, 300),
        );
    }
    desk.write("d.fa", random_fasta("c", 2, 300));
    desk.sigdb("index d.fa --entries file -o db");
    desk.shell(
        "for isolate in a b c a; do sigdb index $isolate/spades/contigs.fa -o db --add; done
         gzip d.fa; sigdb index d.fa.gz -o db --add; cd b/spades; sigdb index contigs.fa -o ../../db --add",
    );
    assert_eq!(
        names(&desk),
        [
            "a/spades/contigs.fa",
            "b/spades/contigs.fa",
            "c/spades/contigs.fa",
            "d.fa"
        ]
    );
}
