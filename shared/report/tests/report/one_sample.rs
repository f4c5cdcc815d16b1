//! Ranking, and names that stay text.

use serde_json::Value;
use sigdb_api::Labels;
use sigdb_protocol::{EntryCounts, QueryCounts};
use sigdb_report::{Column, Format, Scores, View};
use sigdb_sketch::{Overrides, Preset};

use crate::support::*;

/// Entries as (name, intersection, magnitude), against a query of magnitude 1,000.
fn written(entries: &[(&str, u32, u32)], format: Format, view: &View) -> String {
    let entries = entries
        .iter()
        .map(|&(name, i, d)| EntryCounts::new(name, i, d));
    text(&[scores("q", entries, &View::default())], view, format)
}

/// As a table, TSV, CSV and JSON.
fn in_text_formats(entries: &[(&str, u32, u32)]) -> [String; 4] {
    let formats = [TABLE, Format::Tsv, Format::Csv, Format::Json];
    formats.map(|format| written(entries, format, &View::default()))
}

const ENTRIES: [(&str, u32, u32); 4] = [
    ("unrelated", 10, 1_000),
    ("superset", 1_000, 10_000),
    ("close", 800, 1_000),
    ("empty", 0, 0),
];

#[test]
fn rows_are_ranked_cut_and_filtered() {
    let names = |sort: &str, top, min_score| {
        let view = view(sort, top, min_score);
        entry_column(&written(&ENTRIES, Format::Tsv, &view))
    };
    assert_eq!(names("iou", None, None), "close superset unrelated empty");
    assert_eq!(names("IoQ", Some(2), None), "superset close");
    assert_eq!(names("entry", None, Some(0.1)), "close superset");
    assert_eq!(names("ani", None, Some(0.0)), "superset close");
    let by_p_value = names("p_value", None, None);
    assert_eq!(by_p_value, "close superset unrelated empty");
}

#[test]
fn a_match_with_a_low_iou_comes_first_in_every_format_unless_a_column_is_asked_for() {
    let entries = [("unrelated", 180, 18_000), ("plasmid", 8, 8)];
    for format in [TABLE, Format::Tsv, Format::Csv, Format::Json, Format::Html] {
        let leader = |mut view: View| {
            view.top = Some(1);
            let text = written(&entries, format, &view);
            // Of a page, only the first table's rows.
            let table = text.split("tbody>").nth(1).unwrap_or(&text);
            entries.map(|(name, ..)| table.contains(name))
        };
        assert_eq!(leader(View::default()), [false, true], "{format:?}");
        let by_iou = View::default().sorted_by(Column::Iou);
        assert_eq!(leader(by_iou), [true, false], "{format:?}");
    }
    let floored = written(&entries, TABLE, &view("iou", None, Some(0.009)));
    assert!(floored.ends_with("1 match is not shown, because of --min-score or --sort.\n"));
    for format in [TABLE, Format::Html] {
        assert!(written(&entries, format, &View::default()).contains("matches first, then by iou"));
        assert!(!written(&ENTRIES, format, &View::default()).contains("matches first"));
    }
}

#[test]
fn every_format_has_the_columns_and_leaves_ani_empty_without_a_match() {
    const HEADER: &str = "query,entry,intersection,query_magnitude,entry_magnitude,iou,ioq,iod,jaccard,containment_query,containment_entry,ani,p_value";
    let [table, tsv, csv, json] = in_text_formats(&ENTRIES);
    assert_eq!(csv.lines().next(), Some(HEADER));
    let empty = "q,empty,0,1000,0,0.0,0.0,0.0,0.0,0.0,0.0,,1.0";
    assert_eq!(csv.lines().last(), Some(empty));
    assert_eq!(tsv, csv.replace(',', "\t"));

    let json: Value = serde_json::from_str(&json).unwrap();
    let matches = &json["matches"];
    assert!(matches[0].as_object().unwrap().keys().eq(HEADER.split(',')));
    assert_eq!(matches[0]["iou"], 800.0 / 1200.0);
    assert_eq!(matches[1]["ani"], 1.0);
    assert_eq!(matches[2]["ani"], Value::Null);
    assert_eq!(json["parameters"]["filter_bits"], 100_000);

    for column in HEADER.split(',') {
        assert!(table.contains(column), "{table}");
    }
}

#[test]
fn the_table_marks_matches_and_says_when_there_are_none() {
    let table = written(&ENTRIES, Format::Table { width: 80 }, &View::default());
    assert!(table.contains("\n* close "), "{table}");
    assert!(table.contains("\n  unrelated "), "{table}");
    assert!(table.ends_with("* 2 entries match beyond chance.\n"));
    assert!(table.lines().all(|line| line.chars().count() <= 80));
    let unmatched = written(&ENTRIES[..1], TABLE, &View::default());
    assert!(unmatched.ends_with("No entry matches beyond chance.\n"));
}

#[test]
fn a_hostile_name_stays_text() {
    const NAME: &str = "=1,\"a\"\tb\n\x1b[2J\u{9b}\u{202e}";
    let [table, tsv, csv, json] = in_text_formats(&[(NAME, 1, 1)]);
    for text in [&table, &tsv, &csv, &json] {
        assert!(!text.contains(['\x1b', '\u{9b}', '\u{202e}']), "{text:?}");
    }
    let quoted = r#"q,"'=1,""a""\tb\n\u{1b}[2J\u{9b}\u{202e}",1,"#;
    assert!(csv.contains(quoted), "{csv}");
    let cells = Vec::from_iter(tsv.lines().map(|line| line.split('\t').count()));
    assert_eq!(cells, [13, 13]);
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["matches"][0]["entry"], NAME);
}

/// So many entries, of which every thousandth matches, in no order.
fn many(count: u32, name_len: usize, view: &View) -> Scores {
    let entry = |i: u32| {
        let intersection = match i % 1_000 {
            7 => 300 + i % 701,
            _ => i % 19,
        };
        EntryCounts::new(format!("{i:<>name_len$}"), intersection, 1_000 + i % 13)
    };
    scores("q", (0..count).map(entry), view)
}

#[test]
fn keeping_only_what_a_view_shows_changes_nothing_that_is_written() {
    let all = [many(50_000, 1, &View::default())];
    for (sort, top, min_score, kept) in [
        ("iou", Some(10), None, 10),
        ("ani", Some(70), None, 70),
        ("entry", Some(3), Some(0.1), 3),
        ("p_value", None, Some(0.1), 50),
    ] {
        let view = view(sort, top, min_score);
        let few = [many(50_000, 1, &view)];
        assert_eq!((few[0].matches.len(), few[0].entries()), (kept, 50_000));
        assert_eq!(text(&few, &view, TABLE), text(&all, &view, TABLE));
        let page = text(&[many(50_000, 1, &view.with_page())], &view, Format::Html);
        assert!(page == text(&all, &view, Format::Html), "{sort}");
    }
}

#[test]
fn a_page_stays_under_five_megabytes_and_says_what_it_leaves_out() {
    let view = View::default();
    let page = text(&[many(200_000, 17, &view)], &view, Format::Html);
    assert!(page.contains("of the 200000 entries") && page.contains("200 entries match"));
    let long_names = text(&[many(30_000, 300, &view)], &view, Format::Html);
    let plate = text(&vec![many(5_000, 17, &view); 96], &view, Format::Html);
    for bytes in [page.len(), long_names.len(), plate.len()] {
        assert!((2_000_000..5_000_000).contains(&bytes), "{bytes}");
    }
    assert!(text(&[many(5_000, 17, &view)], &view, Format::Html).contains("All scores"));
}

#[test]
fn counts_that_no_two_filters_could_have_give_no_scores() {
    let is_possible = |preset: Preset, in_query, intersection, magnitude| {
        let mut overrides = Overrides::default();
        (overrides.scaled, overrides.filter_bits) = (Some(50), Some(6_100));
        let parameters = preset.parameters(3_000, &overrides).unwrap();
        let query = QueryCounts {
            magnitude: in_query,
            ..QueryCounts::default()
        };
        let entry = EntryCounts {
            label: "entry".into(),
            intersection,
            magnitude,
        };
        let (view, entries) = (View::default(), [entry].into_iter());
        Scores::of_counts(&view, &parameters, Labels::Names, &query, entries).is_some()
    };
    for (magnitude, expected) in [(50, true), (1, false), (u32::MAX, false)] {
        let possible = is_possible(Preset::Auto, [50, 0], [50, 0], [magnitude, 0]);
        assert_eq!(possible, expected);
    }
    // The second section has a slot for each of the 40 loci, and at most 256 more for the gauge.
    for (magnitude, expected) in [([40, 50], true), ([40, 1_000], false)] {
        let possible = is_possible(Preset::Outbreak, [40, 50], [40, 50], magnitude);
        assert_eq!(possible, expected);
    }
}

#[test]
fn a_plain_number_is_no_formula_and_anything_that_only_starts_as_one_is() {
    for number in ["-9.14", "-9,14", "+38.72", "-1", "-1.5e-3"] {
        assert_eq!(sigdb_report::for_spreadsheet(number), number);
    }
    for formula in [
        "-", "-1+1", "-1,2,3", "-inf", "+49 30 1", "-A1", "=1", " -1",
    ] {
        assert_eq!(
            sigdb_report::for_spreadsheet(formula),
            format!("'{formula}")
        );
    }
}
