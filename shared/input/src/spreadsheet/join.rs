//! Giving each entry its own row. A wrong one would publish one patient's facts with another's isolate, so any doubt is an error.

use super::Spreadsheet;
use super::header::{Header, distinct, place_of};
use super::names::{Column, Entry, entries, fullest, named, names_column};
use super::rows::{Sheet, SheetRow};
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
