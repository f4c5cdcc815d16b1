//! Many samples, and several owners.

use serde_json::Value;
use sigdb_protocol::EntryCounts;
use sigdb_report::{Format, Scores, View};

use crate::support::*;

/// An owner's entries as (name, intersection). Of 1,000 slots each, 300 shared is a match and 10 is not.
fn answer(sample: &str, owner: &str, entries: &[(&str, u32)]) -> Scores {
    let counts = |&(name, shared): &(&str, u32)| EntryCounts::new(name, shared, 1_000);
    let mut scores = scores(sample, entries.iter().map(counts), &View::default());
    scores.origin.owner = Some(owner.into());
    scores
}

fn plate() -> Vec<Scores> {
    vec![
        answer("one", "east", &[("e1", 300), ("e2", 9), ("e3", 900)]),
        answer("one", "west", &[("w1", 600), ("w2", 8)]),
        answer("two", "east", &[("e1", 7), ("e2", 10), ("e3", 6)]),
        answer("two", "west", &[("w1", 5), ("w2", 11)]),
    ]
}

#[test]
fn a_samples_rows_from_all_owners_are_ranked_together_and_top_is_for_each_owner() {
    let entries = |top| entry_column(&text(&plate(), &view("iou", top, None), Format::Tsv));
    assert_eq!(entries(None), "e3 w1 e1 e2 w2 w2 e2 e1 e3 w1");
    assert_eq!(entries(Some(1)), "e3 w1 w2 e2");
}

#[test]
fn a_brief_table_has_each_samples_matches_or_else_its_best_entry() {
    let mut brief = View::default();
    brief.brief = true;
    let table = text(&plate(), &brief, TABLE);
    let rows = table.lines().skip(3).take_while(|line| !line.is_empty());
    let expected = [
        "* one    east   ",
        "* one    west   ",
        "* one    east   ",
        "  two    west   ",
    ];
    assert_eq!(Vec::from_iter(rows.map(|row| &row[..16])), expected);
    let verdict = "* 1 of 2 samples has a match beyond chance.\nNo match: two\n";
    assert!(table.ends_with(verdict), "{table}");
}

#[test]
fn owners_columns_are_joined_by_title_and_none_passes_for_one_of_ours() {
    let mut queries = plate();
    queries.truncate(2);
    let titles = [["Country", "Owner"], ["p-value", "country"]];
    for (scores, titles) in queries.iter_mut().zip(titles) {
        scores.origin.public_info.published = titles.map(String::from).into();
        scores.matches[0].metadata = titles.map(|title| title.to_uppercase()).into();
    }
    let csv = text(&queries, &View::default(), Format::Csv);
    let ends = csv.lines().map(|line| line.splitn(14, ',').last().unwrap());
    let expected = [
        "owner,Country,metadata_Owner,metadata_p-value",
        "east,,,",
        "west,COUNTRY,,P-VALUE",
        "east,COUNTRY,OWNER,",
    ];
    assert_eq!(Vec::from_iter(ends.take(4)), expected);
    let json = text(&queries, &View::default(), Format::Json);
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["databases"][1]["owner"], "west");
    assert_eq!(json["matches"][1]["owner"], "west");
}

#[test]
fn the_words_to_send_name_one_owners_matches_and_no_sample() {
    let mut queries = plate();
    for scores in queries.iter_mut().step_by(2) {
        scores.origin.database = Some("farms".into());
        scores.origin.public_info.contact = Some("Desk".into());
    }
    let card = "east, database farms\n  Contact: Desk\n  To ask, send: Please tell me about the entries e1 e3 in your sigdb database farms.\n";
    assert!(text(&queries, &View::default(), TABLE).ends_with(card));
}

#[test]
fn a_heat_map_keeps_each_samples_best_when_it_cant_have_every_match() {
    let names = Vec::from_iter((0..200).map(|entry| format!("many{entry}")));
    let many = Vec::from_iter(names.iter().map(|name| (name.as_str(), 900)));
    let queries = [
        answer("one", "east", &many),
        answer("two", "east", &[("lone", 300)]),
    ];
    let page = text(&queries, &View::default(), Format::Html);
    let (_, from_map) = page.split_once("class=\"heat\"").unwrap();
    let (map, _) = from_map.split_once("</table>").unwrap();
    assert!(page.contains("The map has 60 of the 201 entries") && map.contains("lone"));
    assert_eq!(map.matches("<td class=\"shade").count(), 60);
}

#[test]
fn beside_allele_distances_a_similarity_that_chance_explains_is_no_match() {
    let entries = [("near", 900), ("far", 10)]
        .map(|(name, shared)| sigdb_protocol::EntryCounts::new(name, shared, 1_000));
    let (view, usual) = (
        sigdb_report::View::default(),
        sigdb_sketch::Overrides::default(),
    );
    let of_loci = sigdb_sketch::Preset::Outbreak
        .parameters(20_000, &usual)
        .unwrap();
    let queries = [
        crate::support::scores("one", entries.into_iter(), &view),
        sigdb_report::Scores::not_judged(&of_loci, "other", "it is empty".into()),
    ];
    let tsv = crate::support::text(&queries, &view, sigdb_report::Format::Tsv);
    let outcomes = tsv
        .lines()
        .skip(1)
        .map(|row| row.split('\t').nth(15).unwrap());
    assert_eq!(
        Vec::from_iter(outcomes),
        ["match", "no match", "not judged"]
    );
}
