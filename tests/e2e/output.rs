//! What people see: the report in a real browser, the shell's manners, and the tutorial.

use std::fs::{self, File};

use serde_json::json;
use sigdb_database::Labels;
use sigdb_protocol::{EntryCounts, QueryCounts};
use sigdb_report::{self as report, Format, Scores, View};
use sigdb_sketch::{Overrides, Preset};

use crate::support::*;

#[test]
fn the_report_works_offline_for_200000_entries_and_keeps_names_as_text() {
    const HOSTILE: &str = "</script><img src=x onerror=alert(1)>&amp;{{7*7}}<!--";
    let parameters = Preset::Auto
        .parameters(20_000, &Overrides::default())
        .unwrap();
    // The page lists the best 20,000: these are every tenth entry.
    let intersection = |i| 3_000 + i % 300 + if i % 10 == 0 { 1_000 } else { 0 };
    let others = (1..200_000).map(|i| (format!("entry{i}"), intersection(i), 17_000 + i % 1_001));
    let entries = others.chain([(HOSTILE.to_owned(), 16_000, 17_500)]);
    let entries = entries.map(|(name, both, magnitude)| EntryCounts::new(name, both, magnitude));
    let (view, mut query) = (View::default(), QueryCounts::default());
    (query.name, query.magnitude) = (HOSTILE.into(), [18_000, 0]);
    let scores = Scores::of_counts(&view, &parameters, Labels::Names, &query, entries).unwrap();
    let desk = Desk::new();
    report::write(
        File::create(desk.path("big.html")).unwrap(),
        &[scores],
        &View::default(),
        Format::Html,
    )
    .unwrap();

    let seen = desk.browse("browser big.html entry_magnitude entry199990");
    assert!(
        [&seen["heading"], &seen["top"][0], &seen["first"][0]]
            .iter()
            .all(|text| *text == HOSTILE),
        "{seen}"
    );
    assert_eq!(&seen["top"], &seen["first"]);
    assert_eq!(&seen["count"], &json!("1 to 25 of 20000"));
    assert_eq!(
        [&seen["sorted"][2], &seen["reversed"][2], &seen["found"][0]],
        ["18000", "17000", "entry199990"]
    );
    assert!(seen["elements"].as_u64() < Some(1_000), "{seen}");
    assert!(seen["colours"].as_u64() > Some(3), "{seen}");
}

#[test]
fn a_report_has_a_section_for_each_query_and_replaces_only_a_report() {
    let desk = Desk::with_exchange("--filter-bits 1000");
    for _ in 0..2 {
        desk.sigdb("search entries.fa --queries record --db db --key key --report report.html");
    }
    let page = desk.text("report.html");
    assert_eq!(page.matches("<section").count(), 12);
    assert!(page.contains("Asking about one tells the owner"));
    assert!(page.contains("<dt>filter_bits"));
    let key = desk.read("key");
    assert_misused(desk.command(SIGDB, "decrypt r --key key --report key"));
    assert_eq!(desk.read("key"), key);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let desk = Desk::new();
    desk.write("many.fa", random_fasta("e", 3_000, 20));
    desk.write("query.fa", dna(20));
    for format in ["table --top all", "tsv", "csv", "json"] {
        let ran = desk.shell(&format!(
            "sigdb search query.fa --db many.fa --preset paper --format {format} | head -n 1"
        ));
        assert_eq!((ran.stdout.lines().count(), ran.stderr.as_str()), (1, ""));
    }
}

#[test]
fn help_has_examples_and_exit_codes_and_obeys_no_color() {
    let desk = Desk::new();
    assert_has(&desk.output("--help"), "Exit codes");
    for command in [
        "search", "index", "info", "resolve", "keygen", "encrypt", "compare", "decrypt", "submit",
        "serve",
    ] {
        assert_has(&desk.output(&format!("{command} --help")), "Example");
    }
    let on_terminal = |variables| {
        desk.shell(&format!("env -u NO_COLOR TERM=xterm {variables} python3 -c 'import pty; pty.spawn([\"sigdb\", \"-h\"])'")).stdout
    };
    assert!(on_terminal("").contains('\x1b') && !on_terminal("NO_COLOR=1").contains('\x1b'));
}

#[test]
fn completions_complete() {
    let desk = Desk::new();
    let script = "source <(sigdb completions bash); COMP_WORDS=(sigdb search --rep) COMP_CWORD=2; _sigdb sigdb --rep search; echo $COMPREPLY";
    assert_eq!(desk.shell(script).stdout, "--report\n");
    for shell in ["zsh", "fish"] {
        let script = desk.output(&format!("completions {shell}"));
        assert_has(&script, "keep-sequences");
    }
}

#[test]
fn the_tutorials_commands_run_and_print_what_it_shows() {
    let tutorial = fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap();
    let blocks = |kind: &'static str| {
        tutorial
            .split("```")
            .filter_map(move |block| block.strip_prefix(kind))
    };
    let script =
        String::from_iter(blocks("sh\n")).replace("/usr/share/doc/ragout/examples", &genomes());
    let address = crate::services::free_address();
    let set_up = format!(
        "export SIGDB_LISTEN={address} SIGDB_METRICS_LISTEN=127.0.0.1:0; trap 'kill $(jobs -p) || :' EXIT\n"
    );
    let printed = Desk::new()
        .shell(&(set_up + &script.replace("localhost:8080", &address.to_string())))
        .stdout;
    // Every database has handles of its own.
    let unhandled = |word: &&str| word.parse::<sigdb::Handle>().is_err();
    let words = |text: &str| Vec::from_iter(text.split_whitespace().filter(unhandled)).join(" ");
    assert!(blocks("text\n").count() >= 3);
    for line in blocks("text\n").flat_map(str::lines) {
        assert!(
            words(&printed).contains(&words(line)),
            "{line} is not in {printed}"
        );
    }
}
