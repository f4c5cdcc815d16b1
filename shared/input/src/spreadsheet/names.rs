//! Which column has the entries' names, and which of its cells is an entry's.

use std::collections::{HashMap, HashSet};

use super::rows::SheetRow;
use crate::spelling::{gist, spellings, whole_of};

pub(super) struct Entry<'a> {
    pub(super) name: &'a str,
    /// The [`gist`] of its name, unless another sample's has the same.
    gist: Option<String>,
    may_be_header: bool,
}

pub(super) fn entries(names: &[String], may_be_header: bool) -> Vec<Entry<'_>> {
    let gists = Vec::from_iter(names.iter().map(|name| gist(whole_of(name))));
    let (mut first, mut shared) = (HashMap::new(), HashSet::new());
    for (gist, name) in gists.iter().zip(names) {
        if *first.entry(gist).or_insert(whole_of(name)) != whole_of(name) {
            shared.insert(gist);
        }
    }
    let entry = |(name, gist): (_, &Option<String>)| Entry {
        name,
        gist: gist.clone().filter(|_| !shared.contains(gist)),
        may_be_header,
    };
    names
        .iter()
        .map(String::as_str)
        .zip(&gists)
        .map(entry)
        .collect()
}

/// The places of some rows, by their cell in one column.
#[derive(Default)]
pub(super) struct Column<'a> {
    exact: HashMap<&'a str, Vec<usize>>,
    by_gist: HashMap<String, Vec<usize>>,
}

impl<'a> Column<'a> {
    pub(super) fn new(rows: &'a [SheetRow], place: usize) -> Self {
        let mut column = Self::default();
        for (row, (_, cells)) in rows.iter().enumerate() {
            let Some(cell) = cells.get(place).filter(|cell| !cell.is_empty()) else {
                continue;
            };
            column.exact.entry(cell).or_default().push(row);
            if let Some(gist) = gist(cell) {
                column.by_gist.entry(gist).or_default().push(row);
            }
        }
        column
    }

    pub(super) fn rows_of(&self, entry: &Entry<'_>) -> &[usize] {
        let exact =
            spellings(entry.name, entry.may_be_header).find_map(|name| self.exact.get(name));
        let rows = exact.or_else(|| self.by_gist.get(entry.gist.as_ref()?));
        rows.map_or(&[], Vec::as_slice)
    }

    /// Whether it may only number the rows, or be an age: most of its cells are whole numbers, and one is small.
    fn counts(&self) -> bool {
        let unpadded = self.exact.keys().filter(|cell| !cell.starts_with('0'));
        let numbers = Vec::from_iter(unpadded.filter_map(|cell| cell.parse::<u64>().ok()));
        2 * numbers.len() >= self.exact.len() && numbers.iter().any(|&number| number < 100)
    }
}

/// For each column, each entry that it names, with the place of its first row there.
pub(super) type Named = Vec<HashMap<usize, usize>>;

pub(super) fn named(rows: &[SheetRow], width: usize, entries: &[Entry<'_>]) -> Named {
    let of_column = |place| {
        let column = Column::new(rows, place);
        let first = |(index, entry)| Some((index, *column.rows_of(entry).first()?));
        match column.exact.is_empty() {
            true => HashMap::new(),
            false => entries.iter().enumerate().filter_map(first).collect(),
        }
    };
    (0..width).map(of_column).collect()
}

/// The first of the columns that name the most entries.
pub(super) fn fullest(named: &[HashMap<usize, usize>]) -> usize {
    let places = (0..named.len()).rev();
    places.max_by_key(|&place| named[place].len()).unwrap_or(0)
}

/// The column that names the most entries. Fails, with a reason, if one that names half as many gives any of
/// them another row, or if it has no such rival and may only number the rows.
pub(super) fn names_column(
    named: &[HashMap<usize, usize>],
    body: &[SheetRow],
    titles: &[String],
    example: &str,
) -> Result<usize, String> {
    let best = fullest(named);
    let title = |place: usize| {
        titles
            .get(place)
            .map_or("one with no title", String::as_str)
    };
    let is_rival = |&other: &usize| other != best && 2 * named[other].len() >= named[best].len();
    let rivals = Vec::from_iter((0..named.len()).filter(is_rival));
    let differs = |&&other: &&usize| {
        let is_elsewhere = |(entry, row)| named[best].get(entry).is_some_and(|own| own != row);
        named[other].iter().any(is_elsewhere)
    };
    if named[best].is_empty() {
        Err(format!("no column has an entry's name, such as {example}"))
    } else if let Some(&other) = rivals.iter().find(differs) {
        Err(format!(
            "the columns {} and {} could both have the entries' names, and they disagree; say which with --names-in",
            title(best),
            title(other)
        ))
    } else if rivals.is_empty() && Column::new(body, best).counts() {
        Err(format!(
            "the column {0} has the entries' names, or only numbers the rows; if they are names, give --names-in '{0}'",
            title(best)
        ))
    } else {
        Ok(best)
    }
}
