//! Each command, used as it is meant to be.

use serde_json::json;
use sigdb_protocol::Kernel;

use crate::support::*;

#[test]
fn the_demo_names_the_source_of_its_mutated_query() {
    let shown = Desk::new().output("demo");
    let (before, answer) = shown.split_once("the OWNER resolves it:").unwrap();
    assert_has(before, "has a sample: H.pylori_G27 with");
    let source = "H.pylori_G27 (Helicobacter pylori G27, NC_011333.1";
    assert!(answer.trim_start().starts_with(source), "{shown}");
}

#[test]
fn the_exchange_by_files_gives_the_scores_of_a_local_search() {
    let desk = Desk::with_exchange("--preset paper --labels names");
    let exchanged = desk.sigdb("decrypt r --key key --format json");
    let best = ["entry", "query", "ioq"].map(|name| exchanged.column(name).remove(0));
    assert_eq!(best, ["e3", "query.fa", "1.0"]);
    for database in [
        "db",
        "db --preset paper -k 8 --key key",
        "entries.fa --preset paper",
    ] {
        assert_eq!(
            desk.search(&format!("query.fa --db {database}")).stdout,
            exchanged.stdout
        );
    }
}

#[test]
fn every_kernel_and_key_size_gives_the_same_scores() {
    let desk = Desk::with_exchange("--preset paper --filter-bits 200");
    let expected = desk.output("decrypt r --key key --format tsv");
    for bits in [3072, 4096] {
        desk.sigdb(&format!(
            "keygen -o key{bits} --bits {bits} --scheme paillier"
        ));
        assert_eq!(desk.json(&format!("info key{bits}"))["key_bits"], bits);
        for kernel in Kernel::available() {
            let on_kernel = format!("SIGDB_KERNEL={kernel} sigdb");
            let version = desk.shell(&format!("{on_kernel} --version")).stdout;
            assert!(version.ends_with(&format!("(kernel: {kernel})\n")));
            let search =
                format!("{on_kernel} search query.fa --db db --key key{bits} --format tsv");
            assert_eq!(desk.shell(&search).stdout, expected);
        }
    }
}

#[test]
fn a_stored_database_shows_handles_that_only_the_owner_resolves() {
    let desk = Desk::with_exchange("--preset paper");
    let ran = desk.sigdb("decrypt r --key key --format json");
    ran.noticed("asking about one tells the owner what your query resembles");
    assert!(!String::from_utf8_lossy(&desk.read("r")).contains("\"e3\""));

    let handle = string(&ran.matches()[0]["entry"]).to_owned();
    assert_eq!(
        desk.output(&format!("resolve {handle} --db db")),
        format!("{handle}\te3\n")
    );
    desk.refused(
        "resolve h0123456789abcdef --db db",
        "db has no entry h0123456789abcdef",
    );
}

#[test]
fn secrets_are_private_and_a_key_is_never_overwritten() {
    let desk = Desk::with_exchange("--preset paper");
    desk.sigdb("keygen -o new");
    let modes = ["new", "db/handles.key", "db"].map(|secret| desk.mode(secret));
    assert_eq!(modes, [0o600, 0o600, 0o700]);
    let key = desk.read("key");
    desk.refused("keygen -o key", "a key is never written over a file");
    desk.refused(
        "encrypt query.fa --params params --key key -o key",
        "is not a query, so it is left alone",
    );
    desk.refused(
        "compare q --db db -o key",
        "is not a result, so it is left alone",
    );
    desk.refused(
        "index entries.fa -o key",
        "is not a sigdb database, so it is left alone",
    );
    assert_eq!(desk.read("key"), key);
    assert!(desk.output("info key").len() < 200);
}

#[test]
fn a_key_is_known_as_one_after_windows_has_saved_it() {
    let desk = Desk::new();
    desk.sigdb("keygen -o key");
    let text = format!("\u{feff}{}", desk.text("key"));
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for saved in [text.into_bytes(), utf16] {
        desk.write("saved", saved);
        assert_eq!(desk.output("info saved"), desk.output("info key"));
    }
}

#[test]
fn every_sketch_flag_reaches_the_published_parameters() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o db -k 9 --scaled 2 --filter-bits 700 --hashes 3 --max-bases 90 --strand forward --ambiguous keep --window 100 --keep-sequences");
    let expected = json!({
        "kind": "database", "format": 1, "entries": 36, "labels": "opaque", "k": 9, "scaled": 2,
        "filter_bits": 700, "hashes": 3, "max_bases": 90, "strand": "forward", "ambiguous": "keep",
    });
    assert_eq!(desk.json("info db"), expected);

    // What `info` prints by default serves as parameters too.
    desk.write("params", desk.output("info db"));
    desk.sigdb("keygen -o key");
    desk.sigdb("encrypt query.fa --params params --key key -o q");
    desk.sigdb("compare q --db db -o r");
    assert_eq!(desk.json("info r")["entries"], 36);

    desk.sigdb("index entries.fa -o db --entries file --replace");
    assert_eq!(desk.json("info db")["entries"], 1);
}

#[test]
fn the_table_shows_ten_entries_and_the_other_formats_all() {
    let desk = Desk::with_exchange("--preset paper --labels names");
    let rows = |flags: &str| {
        desk.output(&format!("decrypt r --key key {flags}"))
            .lines()
            .filter(|line| line.contains("0."))
            .count()
    };
    assert_eq!(
        [
            "",
            "--top all",
            "--format tsv",
            "--format csv --top 3",
            "--format json --min-score 0.6"
        ]
        .map(rows),
        [10, 12, 12, 3, 1]
    );
}

#[test]
fn each_record_can_be_a_query() {
    let desk = Desk::with_exchange("--preset paper --labels names");
    let matches = desk
        .search("entries.fa --queries record --db db --top 1")
        .matches();
    assert_eq!(matches.len(), 12);
    assert!(
        matches
            .iter()
            .all(|found| found["query"] == found["entry"] && found["iou"] == 1.0)
    );

    desk.sigdb("encrypt entries.fa --queries record --params db --key key -o many");
    desk.sigdb("compare many/5.query --db db -o r");
    assert_eq!(
        desk.sigdb("decrypt r --key key --format json").matches()[0]["query"],
        "e4"
    );
}

#[test]
fn standard_input_serves_as_entries_and_as_a_query() {
    let desk = Desk::with_sequences();
    desk.shell("sigdb index - -o db --preset paper --labels names <entries.fa");
    let found = desk.shell("sigdb search - --db db --format json <query.fa");
    assert_eq!(found.column("entry")[0], "e3");
}

#[test]
fn progress_shows_on_a_terminal_and_not_in_a_pipe() {
    let desk = Desk::with_sequences();
    let search = "search query.fa --db entries.fa --preset paper";
    assert_eq!(desk.sigdb(search).stderr, "");

    let mut on_terminal = desk.command("python3", "-c");
    on_terminal
        .arg("import pty, sys; pty.spawn(sys.argv[1:])")
        .arg(SIGDB)
        .args(search.split(' '));
    let shown = succeed(on_terminal.env("TERM", "xterm")).stdout;
    assert_has(&shown, "Encrypting [");
    assert_has(&shown, "ETA");
}

#[test]
fn the_other_schemes_give_the_same_scores_where_the_owner_allows_them() {
    let desk = Desk::with_exchange("--preset paper");
    let expected = desk.output("decrypt r --key key --format json");
    for (scheme, other) in [("bfv", "lwe"), ("lwe", "bfv")] {
        let key = format!("--key {scheme}");
        let allow = format!("--allow-scheme {scheme}");
        let search = format!("query.fa --db db --scheme {scheme}");
        assert_eq!(desk.search(&search).stdout, expected);
        desk.sigdb(&format!("keygen -o {scheme} --scheme {scheme}"));
        desk.sigdb(&format!("encrypt query.fa --params params {key} -o q"));
        let compare = "compare q --db db -o r";
        desk.refused(compare, &format!("give {allow}"));
        desk.refused(&format!("{compare} --allow-scheme {other}"), &allow);
        desk.sigdb(&format!("{compare} {allow}"));
        let decrypted = desk.sigdb(&format!("decrypt r {key} --format json"));
        assert_eq!(decrypted.stdout, expected);
        for file in [scheme, "q", "r"] {
            assert_eq!(desk.json(&format!("info {file}"))["scheme"], scheme);
        }
        desk.refused(&format!("search {search} --key key"), "is a paillier key");
        let sized = format!("keygen -o sized --scheme {scheme} --bits 4096");
        desk.refused(&sized, "takes no size");
    }
}

#[test]
fn index_makes_the_folder_that_a_database_lies_in_and_no_more() {
    let desk = Desk::with_sequences();
    desk.sigdb("index entries.fa -o new/db");
    desk.refused("index entries.fa -o gs://bucket/db", "no such folder");
    assert!(desk.path("new/db").is_dir() && !desk.path("gs:").exists());
}
