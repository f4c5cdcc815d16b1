//! Giving each entry its own row. A wrong one would publish one patient's facts with another's isolate, so any doubt is an error.

use std::cmp::Reverse;

use sigdb_api::place_of_title;

use super::Spreadsheet;
use super::header::{Header, distinct};
use super::names::{Column, Entry, Named, entries, fullest, named, names_column};
use super::rows::{Sheet, SheetRow};
use crate::error::ReadError;

/// What is looked for in a [`Spreadsheet`].
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The names of all the entries.
    pub names: &'a [String],
    /// Whether a name may be the whole header of a record, whose first word then serves for it.
    pub may_be_headers: bool,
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
    /// The title of the column with the names.
    pub names_in: String,
    /// The columns' titles. No two are the same, even but for case, and none is empty.
    pub titles: Vec<String>,
    /// For each of the names, its cell under each title, if it has a row.
    pub rows: Vec<Option<Vec<String>>>,
    /// The line and the name of each row that is for no entry.
    pub unused: Vec<(u64, String)>,
}

impl Spreadsheet {
    /// The sheet that names the most entries, and then has the most of these titles. Fails if two have as many of both.
    fn sheet(&self, entries: &[Entry<'_>], titles: &[&str]) -> Result<(&Sheet, Named), ReadError> {
        let rate = |sheet: &Sheet| {
            let named = named(&sheet.rows, sheet.width(), entries);
            let titled = titles.iter().filter(|title| sheet.has_cell(title));
            ((named[fullest(&named)].len(), titled.count()), named)
        };
        let mut rated = Vec::from_iter(self.sheets.iter().map(|sheet| (sheet, rate(sheet))));
        rated.sort_by_key(|(_, (merit, _))| Reverse(*merit));
        if let [(first, (merit @ (1.., 1..), _)), (second, (same, _)), ..] = &rated[..]
            && merit == same
        {
            let [first, second] =
                [first, second].map(|sheet| sheet.name.as_deref().unwrap_or_default());
            return Err(self.source.unsuited(format!(
                "the sheets {first} and {second} could both be the metadata; hide one"
            )));
        }
        let (sheet, (_, named)) = rated.swap_remove(0);
        Ok((sheet, named))
    }

    /// Finds the entries' rows. The header is above the first of those.
    ///
    /// Fails if it is in doubt which sheet is meant, or which column has the names or a wanted title. It also fails if an
    /// entry has two rows that differ, a row whose cells may have slipped, or no row though it needs one.
    pub fn join(&self, wanted: Wanted<'_>) -> Result<Joined, ReadError> {
        let entries = entries(wanted.names, wanted.may_be_headers);
        let titles = Vec::from_iter(wanted.titles.iter().copied().chain(wanted.names_in));
        let (sheet, named) = self.sheet(&entries, &titles)?;
        let first_entry = named[fullest(&named)].values().min().copied();
        let header = Header::find(sheet, first_entry.unwrap_or(sheet.rows.len()), &titles);
        let header = header.ok_or_else(|| {
            let first = sheet.place(sheet.rows[0].0);
            self.source.unsuited(format!(
                "{first} is an entry's, so there is no header; put a row of titles over it"
            ))
        })?;
        header
            .check_titles(sheet, &titles)
            .map_err(|reason| self.source.unsuited(reason))?;
        let (titles, body) = (distinct(&header.titles), &sheet.rows[header.row + 1..]);
        let at = sheet.place(sheet.rows[header.row].0);
        let place = match wanted.names_in {
            Some(title) => place_of_title(&titles, title).ok_or_else(|| {
                format!(
                    "the header, {at}, has no column {title}; give --names-in one of {}",
                    titles.join(", ")
                )
            }),
            None => names_column(
                &named,
                body,
                &titles,
                wanted.names.iter().min().map_or("", String::as_str),
            ),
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
        bare.sort_by_key(|entry| entry.name);
        if !bare.is_empty() {
            return Err(self.source.unsuited(why_bare(&bare, sheet, place, &unused)));
        }
        Ok(Joined {
            header: at,
            names_in: titles.get(place).cloned().unwrap_or_default(),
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
