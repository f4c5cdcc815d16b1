//! An owner's spreadsheet, description and contact: from a handle to a phone call.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const TABLE: &str = "patient,isolate,Country,sampled,age\n\
    Jones,e3,\"Côte d'Ivoire, south\",2030-01-05,41\n\
    Smith,e4,Norway,2029-12-31,0.5\n\
    Brown,e99,Peru,2030-02-01,7\n";

fn with_metadata(flags: &str) -> (Desk, String) {
    let desk = Desk::with_sequences();
    desk.write("table.csv", TABLE);
    let told = desk.sigdb(&format!(
        "index entries.fa -o db --chunk-entries 5 --metadata table.csv --allow-missing-rows {flags}"
    ));
    (desk, told.stderr)
}

fn best(desk: &Desk) -> Value {
    desk.search("query.fa --db db").matches().remove(0)
}

/// What `resolve` says of the best match, after its handle.
fn resolved(desk: &Desk) -> String {
    let printed = desk.sigdb(&format!("resolve {} --db db", string(&best(desk)["entry"])));
    printed.stdout.trim_end().split_once('\t').unwrap().1.into()
}

#[test]
fn queriers_get_the_published_columns_and_the_words_to_send_and_the_owner_all() {
    let (desk, told) =
        with_metadata("--publish country,sampled --description Farms --contact desk@example.org");
    for notice in [
        "1 row of table.csv is for no entry: e99 (line 4)",
        "10 entries have no row of metadata",
        "queriers get each entry's Country, sampled, unless their tenant has fewer columns; 3 columns stay private",
    ] {
        assert_has(&told, notice);
    }
    assert_eq!(
        resolved(&desk),
        "e3\tpatient=Jones\tisolate=e3\tCountry=Côte d'Ivoire, south\tsampled=2030-01-05\tage=41"
    );

    desk.write("params", desk.output("info db"));
    desk.sigdb("keygen -o key");
    desk.sigdb("encrypt query.fa --params params --key key -o q");
    desk.sigdb("compare q --db db -o r");
    let decrypt = |flags: &str| desk.sigdb(&format!("decrypt r --key key --report page {flags}"));
    let [table, tsv, csv] =
        ["table", "tsv", "csv"].map(|format| decrypt(&format!("--format {format}")).stdout);
    let json = decrypt("--format json").json();
    let [params, result, page] =
        ["params", "r", "page"].map(|file| String::from_utf8_lossy(&desk.read(file)).into_owned());
    let outputs = [&table, &tsv, &csv, &json.to_string(), &result, &page];
    for output in outputs {
        assert_has(output, "Ivoire, south");
        assert_has(output, "sampled");
    }
    for output in outputs.into_iter().chain([&params]) {
        assert!(!output.contains("Jones"), "{output}");
        assert!(!output.contains("patient"), "{output}");
    }
    assert_has(&tsv, "\tp_value\tCountry\tsampled\n");

    let [handle, version] = [
        &json["matches"][0]["entry"],
        &json["databases"][0]["version"],
    ]
    .map(|text| text.as_str().unwrap());
    let words = format!(
        "Please tell me about the handle {handle} in your sigdb database, version {version}."
    );
    for output in [&table, &page] {
        for text in [&words, "Farms", "Contact: desk@example.org"] {
            assert_has(output, text);
        }
    }
}

#[test]
fn changing_metadata_writes_no_filter_or_hint_and_other_changes_keep_it() {
    let (desk, _) = with_metadata("--hints always --contact Desk");
    fs::remove_file(desk.path("entries.fa")).unwrap();
    let files = || desk.shell("ls -i db/chunks db/hints").stdout;
    let (before, found) = (files(), best(&desk));
    assert!(found.get("Country").is_none());

    desk.sigdb("index -o db --publish age --publish Country");
    assert_eq!(best(&desk)["age"], "41");
    desk.write("table.csv", TABLE.replace("41", "42"));
    desk.sigdb("index -o db --metadata table.csv --allow-missing-rows");
    desk.sigdb("index -o db --description Farms");
    desk.sigdb("prune db");
    let changed = best(&desk);
    assert_eq!(&changed["age"], &json!("42"));
    assert_eq!(&changed["entry"], &found["entry"]);
    assert_eq!(files(), before);
    assert_eq!(
        desk.shell("grep -rl '\"41\"' db/metadata || true").stdout,
        ""
    );

    // A table that comes with new entries needs only their rows.
    desk.write("more/new.fasta", dna(200));
    desk.write("more.csv", "id,country,source\nnew,Chile,milk\n");
    desk.sigdb("index more -o db --add --metadata more.csv");
    desk.sigdb("index -o db --remove e4");
    let found = desk
        .sigdb("search query.fa more --db db --format json --top 1")
        .matches();
    assert_eq!(
        [&found[0]["age"], &found[1]["age"], &found[1]["Country"]],
        [&json!("42"), &Value::Null, &json!("Chile")]
    );
    let info = desk.json("info db");
    assert_eq!([&info["contact"], &info["description"]], ["Desk", "Farms"]);

    desk.shell("sigdb index -o db --publish '' --contact ''");
    assert!(best(&desk).get("age").is_none() && resolved(&desk).contains("age=42"));
    assert!(!desk.output("info db").contains("Desk"));
}

#[test]
fn a_row_is_found_by_a_files_name_without_its_endings_and_by_a_windows_record() {
    let (desk, _) = with_metadata("--window 100");
    assert_has(&resolved(&desk), "patient=Jones");
    desk.shell(
        "mkdir files; gzip < query.fa > files/e4.fasta.gz; cp entries.fa files/e4.1.fa; rm -r db",
    );
    desk.sigdb("index files -o db --metadata table.csv --labels names --allow-missing-rows --publish patient");
    let found = desk.search("query.fa --db db").matches();
    assert_eq!(
        [&found[0]["patient"], &found[1]["patient"]],
        [&json!("Smith"), &Value::Null]
    );
}

#[test]
fn a_workbook_or_a_compressed_table_reads_as_the_same_cells() {
    let (desk, _) = with_metadata("");
    let stored = || desk.database("db").metadata().unwrap();
    let expected = stored();
    desk.python("-m workbooks table.csv");
    desk.shell("gzip -k table.csv");
    for ending in ["xlsx", "xls", "ods", "csv.gz"] {
        desk.sigdb(&format!(
            "index -o db --metadata table.{ending} --allow-missing-rows"
        ));
        assert_eq!(stored(), expected, "{ending}");
    }
}

#[test]
fn a_table_that_cant_be_used_is_refused_and_changes_nothing() {
    let (desk, _) = with_metadata("--publish age");
    let before = desk.read("db/sigdb.json");
    desk.write("twice.csv", format!("{TABLE}Other,e3,Peru,2030-01-01,1\n"));
    desk.write("ageless.csv", "name,country\ne3,Peru\n");
    for (flags, reason) in [
        (
            "--publish town",
            "no column town to publish; give --publish some of patient, isolate,",
        ),
        ("--metadata ageless.csv", "no column age to publish"),
        (
            "--metadata twice.csv --allow-missing-rows",
            "twice.csv: lines 2 and 5 are both for e3, and differ",
        ),
        ("--metadata query.fa", "query.fa: this is not a table"),
        (
            &format!("--contact {}", "x".repeat(1_001)),
            "over 1000 characters",
        ),
    ] {
        desk.refused(&format!("index -o db {flags}"), reason);
    }
    desk.refused(
        "index entries.fa -o other --publish age",
        "give one with --metadata",
    );
    assert_eq!(desk.read("db/sigdb.json"), before);

    desk.shell("for file in db/metadata/*; do echo >> $file; done");
    desk.refused("search query.fa --db db", "doesn't match its checksum");
    desk.write("table.csv", TABLE);
    desk.sigdb("index -o db --metadata table.csv --allow-missing-rows");
    assert_eq!(best(&desk)["age"], "41");
}

#[test]
fn a_short_row_or_an_entry_with_none_is_refused() {
    let desk = Desk::with_sequences();
    desk.write("short.csv", "name,country,patient\ne1,Peru,Doe\ne2,Roe\n");
    desk.write("table.csv", TABLE);
    let index = "index entries.fa -o db --metadata";
    desk.refused(
        &format!("{index} short.csv --allow-missing-rows"),
        "line 3: this row has 2 cells",
    );
    desk.refused(&format!("{index} table.csv"), "nor for 9 more");

    desk.sigdb(&format!("{index} table.csv --allow-missing-rows"));
    desk.write_fasta("new.fa", [("new", dna(200))]);
    desk.refused(
        "index new.fa -o db --add --metadata table.csv",
        "no row for the entry new; the nearest",
    );
}

#[test]
fn a_workbook_gives_what_its_sheet_shows() {
    let desk = Desk::new();
    let names = ["0101", "0102", "0103", "0104"];
    desk.write_fasta("entries.fa", names.map(|name| (name, dna(200))));
    desk.python("-m workbooks --formatted");
    for ending in ["xlsx", "xls", "ods"] {
        let index =
            format!("index entries.fa -o {ending} --metadata formatted.{ending} --publish born");
        desk.refused(&index, "entry 0104; row 6 of the sheet isolates is hidden");
        desk.sigdb(&format!("{index} --allow-missing-rows"));
        let rows = desk.database(ending).metadata().unwrap().rows;
        let shown = names.map(|name| {
            rows.get(name)
                .map(|cells| cells.join("|"))
                .unwrap_or_default()
        });
        let expected = [
            "0101|1957|59.9|North|",
            "0102|1964|60.4|North|>89",
            "0103|1971|63.4|North|>89",
            "",
        ];
        assert_eq!(shown, expected, "{ending}");
    }
}

#[test]
fn the_windows_of_a_draft_have_its_row() {
    let desk = Desk::new();
    let contigs = [("contig_1", dna(600)), ("contig_2", dna(600))];
    desk.write_fasta("drafts/iso1.fa", contigs);
    desk.write("table.csv", "isolate,ward\niso1,West\n");
    desk.sigdb("index drafts -o db --window 400 --metadata table.csv --publish ward");
    assert_eq!(desk.search("drafts --db db").column("ward"), ["West"; 4]);
}

#[test]
fn markup_formulas_and_control_characters_stay_text_everywhere() {
    const TEXT: &str =
        "=1+1</script><img src=x onerror=alert(1)>\x1b[2J\u{9b}\u{202e}\tk 5\nk 5{{ 7 }}";
    let desk = Desk::with_sequences();
    desk.write(
        "table.csv",
        format!("name,\"{TEXT}\",iou\ne3,\"{TEXT}\",high\n"),
    );
    let mut index = desk.command(
        SIGDB,
        "index entries.fa -o db --metadata table.csv --publish iou --allow-missing-rows",
    );
    let told =
        succeed(index.args(["--publish", TEXT, "--description", TEXT, "--contact", TEXT])).stderr;

    let search = "search query.fa --db db --report page.html --format";
    let [table, tsv, csv, json] =
        ["table", "tsv", "csv", "json"].map(|format| desk.output(&format!("{search} {format}")));
    let [info, info_json] =
        ["table", "json"].map(|format| desk.output(&format!("info db --format {format}")));
    let resolved = resolved(&desk);
    for output in [
        &told, &table, &tsv, &csv, &json, &info, &info_json, &resolved,
    ] {
        assert!(output.contains("=1+1"), "{output:?}");
        assert!(
            !output.contains(['\x1b', '\u{9b}', '\u{202e}']),
            "{output:?}"
        );
        assert!(!output.contains("\nk 5"), "{output:?}");
        assert!(!output.contains("\tk 5"), "{output:?}");
    }
    for output in [&tsv, &csv, &resolved] {
        assert!(
            !output.split(['\t', ',']).any(|cell| cell.starts_with('=')),
            "{output}"
        );
    }
    let json: Value = serde_json::from_str(&json).unwrap();
    let found = &json["matches"][0];
    assert!(found[TEXT] == TEXT && found["iou"].is_f64() && found["metadata_iou"] == "high");
    desk.write("params", info);
    assert_eq!(desk.json("info params")["k"], json["parameters"]["k"]);

    let seen = desk.browse("browser page.html entry_magnitude onerror");
    for row in ["top", "found"] {
        let cell = list(&seen[row]).last().unwrap();
        assert_eq!(*cell, sigdb::report::printable(TEXT));
    }
}
