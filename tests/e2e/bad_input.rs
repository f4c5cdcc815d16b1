//! Bad input gets one clear message, a non-zero exit, and no output.

use std::fs;

use crate::support::*;

#[test]
fn a_wrong_key_is_refused() {
    let desk = Desk::with_exchange("--preset paper");
    desk.sigdb("keygen -o other");
    desk.refused("decrypt r --key other", "r: wrong key");
    desk.refused("decrypt r --key q", "q: this is not a private key");
    desk.refused("decrypt r --key params", "params: not a usable private key");
    desk.refused("decrypt r --key absent", "absent: No such file");
    desk.refused(
        "keygen -o weak --bits 1024",
        "a key of 1024 bits is not allowed",
    );
}

#[test]
fn a_query_for_other_parameters_is_refused_with_the_one_that_differs() {
    let desk = Desk::with_exchange("--preset paper");
    for (flag, expected) in [
        ("-k 9", "k is 8 for the query but 9 in the database"),
        ("--scaled 2", "scaled is 1 for the query but 2"),
        (
            "--filter-bits 999",
            "filter_bits is 1000 for the query but 999",
        ),
        ("--hashes 2", "hashes is 1 for the query but 2"),
        (
            "--max-bases all",
            "max_bases is 20000 for the query but all",
        ),
        (
            "--strand canonical",
            "strand is forward for the query but canonical",
        ),
        (
            "--ambiguous skip",
            "ambiguous is keep for the query but skip",
        ),
    ] {
        desk.sigdb(&format!("index entries.fa -o other --preset paper {flag}"));
        desk.refused("compare q --db other -o r2", expected);
    }
    desk.refused("search query.fa --db db -k 11", "db is indexed already");
    desk.refused(
        "search query.fa --db db --preset auto",
        "db is indexed already",
    );
    desk.refused(
        "encrypt query.fa --params query.fa --key key -o q2",
        "not what `sigdb info DB` prints",
    );
}

#[test]
fn a_truncated_or_altered_file_is_refused() {
    let desk = Desk::with_exchange("--preset paper");
    for (file, command) in [
        ("q", "compare bad --db db -o r2"),
        ("r", "decrypt bad --key key"),
    ] {
        let mut bytes = desk.read(file);
        let near_end = bytes.len() - 100;
        desk.write("bad", &bytes[..near_end]);
        desk.refused(command, "bad: it is truncated");
        bytes[near_end] ^= 1;
        desk.write("bad", bytes);
        desk.refused(command, "bad: it was altered");
    }
    desk.refused(
        "compare query.fa --db db -o r2",
        "query.fa: this is not a sigdb query",
    );

    let result = desk.read("r");
    let chunk = desk.listing("db/chunks").remove(0);
    fs::write(chunk, "damage").unwrap();
    desk.refused("compare q --db db -o r", "the database is damaged");
    assert_eq!(desk.read("r"), result);
}

#[test]
fn a_query_with_no_kmers_is_refused_with_the_reason() {
    let desk = Desk::with_exchange("--filter-bits 100");
    for (content, reason) in [
        (String::new(), "it holds no bases"),
        (">a\n".into(), "it holds no bases"),
        (">a\nGATTACA\n".into(), "it has 7 bases, and k is 15"),
        (
            ">a\nGATTACAGA\n>b\nGATTACAGA\n".into(),
            "each of its records is shorter than k",
        ),
        (format!(">a\n{}\n", "N".repeat(20)), "6 were skipped"),
    ] {
        desk.write("bad.fa", content);
        let expected = format!("bad.fa: the query has no k-mers: {reason}");
        desk.refused("search bad.fa --db db", &expected);

        // For another party, only the length decides.
        let encrypt = "encrypt bad.fa --params params --key key -o q";
        if reason.starts_with("it ") {
            desk.refused(
                encrypt,
                &format!("bad.fa: the query is too short: {reason}"),
            );
        } else {
            let notice = format!("has no k-mers, so every score will be 0: {reason}");
            assert!(desk.sigdb(encrypt).stderr.contains(&notice));
        }
    }
}

#[test]
fn bad_sequences_and_flags_leave_no_database() {
    let desk = Desk::with_sequences();
    desk.write("bad.fa", ">a\nACGT\nAC\x1bGT\n");
    desk.write("empty.fa", "");
    desk.refused(
        "index entries.fa bad.fa -o db",
        "bad.fa, line 3: '\\x1b' can't stand",
    );
    desk.refused("index empty.fa -o db", "empty.fa: there are no sequences");
    desk.refused("index absent.fa -o db", "absent.fa: No such file");
    desk.refused(
        "index entries.fa -o db -k 0",
        "k is 0, but must be from 1 to 255",
    );
    desk.refused(
        "index entries.fa -o db --filter-bits 99999999",
        "filter_bits is 99999999",
    );
    desk.refused(
        "compare query.fa --db entries.fa -o r",
        "there is no sigdb database here",
    );
}

#[test]
fn an_unknown_kernel_is_refused() {
    let desk = Desk::new();
    let reason = "error: SIGDB_KERNEL: there is no kernel \"fast\"";
    desk.refuses(
        desk.command(SIGDB, "demo").env("SIGDB_KERNEL", "fast"),
        reason,
    );
}
