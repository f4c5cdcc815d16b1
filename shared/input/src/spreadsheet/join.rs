//! Giving each entry its own row. A wrong one would publish one patient's facts with another's isolate, so any doubt is an error.

use std::collections::{HashMap, HashSet};

use super::Spreadsheet;
use super::header::{Header, distinct, place_of};
use super::rows::{Sheet, SheetRow};
use super::spelling::{gist, spellings, whole_of};
use crate::error::ReadError;

/// What is looked for in a [`Spreadsheet`].
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The names of all the entries.
    pub names: &'a [String],
    /// Whether the entry with this name must have a row.
    pub needs_row: &'a dyn Fn(&str) -> bool,
    /// Titles that the header should have.
    pub titles: &'a [&'a str],
    /// The title of the column with the names, if the user has said which that is.
    pub names_in: Option<&'a str>,
}

/// The rows of a [`Spreadsheet`], by entry.
#[derive(Debug)]
#[non_exhaustive]
pub struct Joined {
    /// Where the header is, such as `line 3`.
    pub header: String,
    /// The columns' titles. No two are the same, even but for case, and none is empty.
    pub titles: Vec<String>,
    /// For each of the names, its cell under each title, if it has a row.
    pub rows: Vec<Option<Vec<String>>>,
    /// The line and the name of each row that is for no entry.
    pub unused: Vec<(u64, String)>,
}

struct Entry<'a> {
    name: &'a str,
    /// The [`gist`] of its name, unless another sample's has the same.
    gist: Option<String>,
}

fn entries(names: &[String]) -> Vec<Entry<'_>> {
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
struct Column<'a> {
    exact: HashMap<&'a str, Vec<usize>>,
    by_gist: HashMap<String, Vec<usize>>,
}

impl<'a> Column<'a> {
    fn new(rows: &'a [SheetRow], place: usize) -> Self {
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

    fn rows_of(&self, entry: &Entry<'_>) -> &[usize] {
        let exact = spellings(entry.name).find_map(|name| self.exact.get(name));
        let rows = exact.or_else(|| self.by_gist.get(entry.gist.as_ref()?));
        rows.map_or(&[], Vec::as_slice)
    }

    /// Whether it may only number the rows.
    fn counts(&self) -> bool {
        self.exact.contains_key("1") && self.exact.keys().all(|cell| cell.parse::<u64>().is_ok())
    }
}

/// For each column, each entry that it names, with the place of its first row there.
fn named(rows: &[SheetRow], width: usize, entries: &[Entry<'_>]) -> Vec<HashMap<usize, usize>> {
    let of_column = |place| {
        let column = Column::new(rows, place);
        let first = |(index, entry)| Some((index, *column.rows_of(entry).first()?));
        entries.iter().enumerate().filter_map(first).collect()
    };
    (0..width).map(of_column).collect()
}

/// The first of the columns that name the most entries.
fn fullest(named: &[HashMap<usize, usize>]) -> usize {
    let places = (0..named.len()).rev();
    places.max_by_key(|&place| named[place].len()).unwrap_or(0)
}

impl Spreadsheet {
    /// Finds the entries' rows, in the first of the sheets that name the most entries. The header is above the first of those rows.
    ///
    /// Fails if it is in doubt which column has the names, or if an entry has two rows that differ, a row whose
    /// cells may have slipped, or no row though it needs one.
    pub fn join(&self, wanted: Wanted<'_>) -> Result<Joined, ReadError> {
        let entries = entries(wanted.names);
        let each = self.sheets.iter().rev();
        let each = each.map(|sheet| (sheet, named(&sheet.rows, sheet.width(), &entries)));
        let most = each.max_by_key(|(_, named)| named[fullest(named)].len());
        let (sheet, named) = most.expect("a spreadsheet has a sheet");

        let first_entry = named[fullest(&named)].values().min().copied();
        let titles = Vec::from_iter(wanted.titles.iter().copied().chain(wanted.names_in));
        let header = Header::find(sheet, first_entry.unwrap_or(sheet.rows.len()), &titles);
        let header = header.ok_or_else(|| {
            let first = sheet.place(sheet.rows[0].0);
            self.source.unsuited(format!(
                "{first} is an entry's, so there is no header; put a row of titles over it"
            ))
        })?;
        let (titles, body) = (distinct(&header.titles), &sheet.rows[header.row + 1..]);
        let at = sheet.place(sheet.rows[header.row].0);
        let place = match wanted.names_in {
            Some(title) => place_of(&titles, title).ok_or_else(|| {
                format!(
                    "the header, {at}, has no column {title}; give --names-in one of {}",
                    titles.join(", ")
                )
            }),
            None => names_column(&named, body, &titles),
        };
        let place = place.map_err(|reason| self.source.unsuited(reason))?;

        let is_used = |&column: &usize| {
            let has_text =
                |(_, cells): &SheetRow| cells.get(column).is_some_and(|cell| !cell.is_empty());
            !header.titles[column].is_empty() || body.iter().any(has_text)
        };
        let columns = Vec::from_iter((0..titles.len()).filter(is_used));
        let in_columns =
            |cells: &[String]| Vec::from_iter(columns.iter().map(|&column| cells[column].clone()));

        let (column, mut unused) = (
            Column::new(body, place),
            Vec::from_iter(body.iter().map(Some)),
        );
        let (mut rows, mut bare) = (Vec::new(), Vec::new());
        for entry in &entries {
            let own = column.rows_of(entry);
            for &row in own {
                let ((first_line, first), (line, cells)) = (&body[own[0]], &body[row]);
                header
                    .check(cells)
                    .map_err(|reason| self.source.malformed(*line, reason))?;
                if cells != first {
                    return Err(self.source.unsuited(format!(
                        "lines {first_line} and {line} are both for {}, and differ; keep one",
                        entry.name
                    )));
                }
                unused[row] = None;
            }
            rows.push(own.first().map(|&row| in_columns(&body[row].1)));
            bare.extend((own.is_empty() && (wanted.needs_row)(entry.name)).then_some(entry));
        }
        let name = |(line, cells): &SheetRow| {
            Some((
                *line,
                cells
                    .get(place)
                    .filter(|name| !name.starts_with('#'))?
                    .clone(),
            ))
        };
        let unused = Vec::from_iter(unused.into_iter().flatten().filter_map(name));
        if !bare.is_empty() {
            return Err(self.source.unsuited(why_bare(&bare, sheet, place, &unused)));
        }
        Ok(Joined {
            header: at,
            titles: in_columns(&titles),
            rows,
            unused,
        })
    }
}

/// The column that names the most entries. Fails, with a reason, if one that names half as many gives any of
/// them another row, or if it has no such rival and may only number the rows.
fn names_column(
    named: &[HashMap<usize, usize>],
    body: &[SheetRow],
    titles: &[String],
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
    if let Some(&other) = rivals.iter().find(differs) {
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

/// Names the first entry that has no row, and the row that may have been meant for it.
fn why_bare(bare: &[&Entry<'_>], sheet: &Sheet, place: usize, unused: &[(u64, String)]) -> String {
    let name = bare[0].name;
    let others = match bare.len() - 1 {
        0 => String::new(),
        others => format!(", nor for {others} more"),
    };
    let likeness = |(_, cell): &&(u64, String)| (1e6 * strsim::jaro(name, cell)) as u64;
    let hidden = Column::new(&sheet.hidden, place);
    let advice = match (hidden.rows_of(bare[0]), unused.iter().max_by_key(likeness)) {
        (&[row, ..], _) => format!("{} is hidden, so show it", sheet.place(sheet.hidden[row].0)),
        (_, Some((line, cell))) => format!(
            "the nearest is {cell:?}, in {}. Mend the table",
            sheet.place(*line)
        ),
        _ => "add what is missing".into(),
    };
    format!("there is no row for the entry {name}{others}; {advice}, or give --allow-missing-rows")
}
