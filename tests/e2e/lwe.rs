//! What only the LWE scheme has: hints, and a client of its own.

use std::fs;

use crate::support::*;

const SEARCH: &str = "search query.fa --db db --format json";

#[test]
fn hints_are_stored_by_default_and_stay_right_as_entries_come_and_go() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o db --filter-bits 16385 --chunk-entries 5 --labels names");
    assert_eq!(desk.listing("db/hints").len(), 3);
    desk.sigdb("index query.fa -o db --add --remove e1 e2 e3");
    desk.sigdb("prune db");
    assert_eq!(desk.listing("db/hints").len(), desk.database("db").chunks());
    let expected = desk.output(&format!("{SEARCH} --scheme bfv"));
    assert_eq!(desk.output(SEARCH), expected);

    // The choice against them lasts through an edit.
    let dropped = desk.sigdb("index -o db --hints never");
    dropped.noticed("it stores no hints");
    desk.sigdb("index -o db --remove e4");
    desk.sigdb("prune db");
    assert!(desk.listing("db/hints").is_empty());
    assert_eq!(desk.sigdb(SEARCH).matches().len(), 9);
}

/// Only LWE reads hints, so this also shows that it is what `search` uses by default.
#[test]
fn a_damaged_hint_is_an_error_that_says_how_to_mend_it() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o db --filter-bits 20000");
    let expected = desk.output(SEARCH);
    let file = desk.listing("db/hints").remove(0);
    let mut bytes = fs::read(&file).unwrap();
    bytes[6] ^= 0x10;
    fs::write(&file, bytes).unwrap();

    desk.refused(
        SEARCH,
        "hints is missing or damaged; `sigdb index -o DB --hints always`",
    );
    assert_eq!(desk.output(&format!("{SEARCH} --scheme bfv")), expected);
    let mended = desk.sigdb("index -o db --hints always");
    mended.noticed("it stores hints");
    assert_eq!(desk.output(SEARCH), expected);
    desk.refused(
        "index -o nowhere --hints auto",
        "there is no sigdb database here",
    );
}

#[test]
fn hints_are_in_a_folder_that_only_the_owner_can_enter() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o db --hints always");
    assert_eq!(desk.mode("db"), 0o700);
    assert_eq!(desk.listing("db/hints").len(), 1);
}

/// tests/peers/lwe_client.py was written from the docs alone.
#[test]
fn a_client_written_from_the_docs_gets_the_right_scores() {
    for flags in ["--filter-bits 2049 --labels names", "--filter-bits 131072"] {
        let desk = Desk::with_sequences();
        desk.sigdb(&format!("index entries.fa -o db {flags}"));
        desk.write("params", desk.output("info db --format json"));
        let expected = raw_scores(&desk.sigdb(&format!("{SEARCH} --scheme bfv")).json()["matches"]);

        desk.python("-m lwe_client keygen key");
        desk.python("-m lwe_client encrypt query.fa params key q");
        desk.sigdb("compare q --db db -o r --allow-scheme lwe");
        assert_eq!(
            raw_scores(&desk.python("-m lwe_client decrypt r key").json()),
            expected
        );
        let ours = desk.json("decrypt r --key key");
        assert_eq!(raw_scores(&ours["matches"]), expected);
    }
}
