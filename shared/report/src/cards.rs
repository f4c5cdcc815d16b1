//! What output says of each database, and how to ask there about a match.

use std::collections::HashSet;

use serde::Serialize;
use sigdb_api::Labels;

use crate::{Scores, View, count, printable};

/// The most entries that one message asks about.
const MOST_ASKED: usize = 100;

/// The scores from each database that output says anything of.
pub(crate) fn told(queries: &[Scores]) -> Vec<Vec<&Scores>> {
    let mut databases: Vec<Vec<&Scores>> = Vec::new();
    for scores in queries
        .iter()
        .filter(|scores| scores.was_searched() && scores.origin.is_told())
    {
        let is_same = |from: &&mut Vec<&Scores>| from[0].origin.is_same(&scores.origin);
        match databases.iter_mut().find(is_same) {
            Some(from) => from.push(scores),
            None => databases.push(vec![scores]),
        }
    }
    databases
}

/// What people are shown of one database. All of it is fit to print.
#[derive(Serialize)]
pub(crate) struct Card {
    pub(crate) title: String,
    pub(crate) description: Option<String>,
    pub(crate) contact: Option<String>,
    /// The message that asks the owner about the matches, if there are any. It names no sample.
    pub(crate) words: Option<String>,
}

/// One for each database whose owner has given a description or a contact.
pub(crate) fn all(queries: &[Scores], view: &View) -> Vec<Card> {
    let card = |from: Vec<&Scores>| {
        let origin = &from[0].origin;
        let public_info = &origin.public_info;
        let title = match (&origin.owner, &origin.database) {
            (Some(owner), Some(database)) => format!("{owner}, database {database}"),
            (Some(name), None) => name.clone(),
            (None, Some(name)) => format!("Database {name}"),
            (None, None) => "The database".into(),
        };
        (public_info.description.is_some() || public_info.contact.is_some()).then(|| Card {
            title: printable(&title),
            description: public_info.description.as_deref().map(printable),
            contact: public_info.contact.as_deref().map(printable),
            words: words(&from, view).as_deref().map(printable),
        })
    };
    told(queries).into_iter().filter_map(card).collect()
}

fn words(from: &[&Scores], view: &View) -> Option<String> {
    let rows = from
        .iter()
        .flat_map(|scores| view.rows(std::slice::from_ref(scores)));
    let asked = rows.filter(|&row| view.finds(row)).map(|(_, row)| row);
    let mut labels = Vec::from_iter(HashSet::<&str>::from_iter(asked.map(|row| &*row.entry)));
    // In the order of the scores, they would tell the owner which samples are most like which.
    labels.sort_unstable();
    let more = match labels.len().saturating_sub(MOST_ASKED) {
        0 => String::new(),
        more => format!(", and {}", count(more, "other", "others")),
    };
    let origin = &from[0].origin;
    let what = match (from[0].labels, labels.len() > 1) {
        (Labels::Opaque, false) => "handle",
        (Labels::Opaque, true) => "handles",
        (Labels::Names, false) => "entry",
        (Labels::Names, true) => "entries",
    };
    let name = origin.database.as_ref().map(|name| format!(" {name}"));
    let version = origin.version.map(|version| format!(", version {version}"));
    let which = String::from_iter(name.into_iter().chain(version));
    labels.truncate(MOST_ASKED);
    let labels = Some(labels.join(" ")).filter(|labels| !labels.is_empty())?;
    Some(format!(
        "Please tell me about the {what} {labels}{more} in your sigdb database{which}."
    ))
}
