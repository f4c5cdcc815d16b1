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
