//! Many samples, and several owners.

use serde_json::Value;
use sigdb_api::Labels;
use sigdb_report::{self as report, Format, Scores, View};
use sigdb_sketch::{Overrides, Preset};

const TABLE: Format = Format::Table { width: usize::MAX };

/// An owner's entries as (name, intersection). Of 1,000 slots each, 300 shared is a match and 10 is not.
fn scores(sample: &str, owner: &str, entries: &[(&str, u32)]) -> Scores {
    let parameters = Preset::Auto
        .parameters(20_000, &Overrides::default())
        .unwrap();
    let entries = entries
        .iter()
        .map(|&(name, shared)| (name.to_owned(), shared, 1_000));
    let mut scores = Scores::new(&parameters, Labels::Names, sample, 1_000, entries).unwrap();
    scores.origin.owner = Some(owner.into());
    scores
}

fn plate() -> Vec<Scores> {
    vec![
        scores("one", "east", &[("e1", 300), ("e2", 9), ("e3", 900)]),
        scores("one", "west", &[("w1", 600), ("w2", 8)]),
        scores("two", "east", &[("e1", 7), ("e2", 10), ("e3", 6)]),
        scores("two", "west", &[("w1", 5), ("w2", 11)]),
    ]
}

fn text(queries: &[Scores], format: Format, change: impl FnOnce(&mut View)) -> String {
    let (mut view, mut out) = (View::default(), Vec::new());
    change(&mut view);
    report::write(&mut out, queries, &view, format).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn a_samples_rows_from_all_owners_are_ranked_together_and_top_is_for_each_owner() {
    let entries = |top| {
        let tsv = text(&plate(), Format::Tsv, |view| view.top = top);
        Vec::from_iter(
            tsv.lines()
                .skip(1)
                .map(|line| line.split('\t').nth(1).unwrap()),
        )
        .join(" ")
    };
    assert_eq!(entries(None), "e3 w1 e1 e2 w2 w2 e2 e1 e3 w1");
    assert_eq!(entries(Some(1)), "e3 w1 w2 e2");
}

#[test]
fn a_brief_table_has_each_samples_matches_or_else_its_best_entry() {
    let table = text(&plate(), TABLE, |view| view.brief = true);
    let rows = table.lines().skip(3).take_while(|line| !line.is_empty());
    let starts = Vec::from_iter(rows.map(|row| &row[..16]));
    assert_eq!(
        starts,
        [
            "* one    east   ",
            "* one    west   ",
            "* one    east   ",
            "  two    west   "
        ]
    );
    assert!(
        table.ends_with("* 1 of 2 samples has a match beyond chance.\nNo match: two\n"),
        "{table}"
    );
}

#[test]
fn owners_columns_are_joined_by_title_and_none_passes_for_one_of_ours() {
    let mut queries = plate();
    queries.truncate(2);
    for (scores, titles) in queries
        .iter_mut()
        .zip([["Country", "Owner"], ["p-value", "country"]])
    {
        scores.origin.public_info.published = titles.map(String::from).into();
        scores.matches[0].metadata = titles.map(|title| title.to_uppercase()).into();
    }
    let csv = text(&queries, Format::Csv, |_| ());
    let ends = Vec::from_iter(
        csv.lines()
            .take(4)
            .map(|line| line.splitn(14, ',').last().unwrap()),
    );
    let expected = [
        "owner,Country,metadata_Owner,metadata_p-value",
        "east,,,",
        "west,COUNTRY,,P-VALUE",
        "east,COUNTRY,OWNER,",
    ];
    assert_eq!(ends, expected);
    let json: Value = serde_json::from_str(&text(&queries, Format::Json, |_| ())).unwrap();
    assert_eq!(
        [&json["databases"][1]["owner"], &json["matches"][1]["owner"]],
        ["west"; 2]
    );
}

#[test]
fn the_words_to_send_name_one_owners_matches_and_no_sample() {
    let mut queries = plate();
    for scores in queries.iter_mut().step_by(2) {
        (scores.origin.database, scores.origin.public_info.contact) =
            (Some("farms".into()), Some("Desk".into()));
    }
    let card = "east, database farms\n  Contact: Desk\n  To ask, send: Please tell me about the entries e1 e3 in your sigdb database farms.\n";
    assert!(text(&queries, TABLE, |_| ()).ends_with(card));
}

#[test]
fn a_heat_map_keeps_each_samples_best_when_it_cant_have_every_match() {
    let names = Vec::from_iter((0..200).map(|entry| format!("many{entry}")));
    let many = Vec::from_iter(names.iter().map(|name| (name.as_str(), 900)));
    let queries = [
        scores("one", "east", &many),
        scores("two", "east", &[("lone", 300)]),
    ];
    let page = text(&queries, Format::Html, |_| ());
    let map = page
        .split_once("class=\"heat\"")
        .unwrap()
        .1
        .split_once("</table>")
        .unwrap()
        .0;
    assert!(page.contains("The map has 60 of the 201 entries") && map.contains("lone"));
    assert_eq!(map.matches("<td class=\"shade").count(), 60);
}
