//! Which row of a sheet has the titles, and whether each cell under it is in its own column.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use sigdb_api::place_of_title;

use super::rows::{Sheet, SheetRow};

pub(super) struct Header {
    /// Its place among the sheet's rows.
    pub(super) row: usize,
    /// A title for each cell of a sound row. Some may be empty.
    pub(super) titles: Vec<String>,
}

impl Header {
    /// Of the rows before `first_entry`, the one with the most of the `wanted` titles. In a tie a comment loses, and
    /// then it is the first of the fullest. A first cell doesn't count, since names often have no title.
    pub(super) fn find(sheet: &Sheet, first_entry: usize, wanted: &[&str]) -> Option<Self> {
        let merit = |(_, (_, cells)): &(usize, &SheetRow)| {
            let titles = wanted
                .iter()
                .filter_map(|title| place_of_title(cells, title));
            let filled = cells[1..].iter().filter(|cell| !cell.is_empty()).count();
            (
                titles.count(),
                filled > 0,
                !cells[0].starts_with("# "),
                filled,
            )
        };
        let above = sheet.rows[..first_entry].iter().enumerate();
        let (row, (_, titles)) = above.rev().max_by_key(merit)?;
        let mut titles = titles.clone();

        let body = sheet.rows[row + 1..].iter().map(|(_, cells)| cells);
        let body = Vec::from_iter(body.filter(|cells| cells.len() > 1));
        // R starts each row with its name, for which the header has no cell at all.
        if sheet.may_be_from_r
            && body.iter().all(|cells| cells.len() == titles.len() + 1)
            && body.iter().any(|cells| !cells[titles.len()].is_empty())
        {
            titles.insert(0, String::new());
        }
        // The header may end in a separator that the rows lack. So the usual width is the sound one.
        let titled = titles.iter().rposition(|title| !title.is_empty())? + 1;
        let mut counts = HashMap::from([(titles.len(), 0)]);
        for cells in body
            .iter()
            .filter(|cells| (titled..=titles.len()).contains(&cells.len()))
        {
            *counts.entry(cells.len()).or_insert(0) += 1;
        }
        let usual = |&(width, count): &(usize, usize)| (count, width == titles.len(), width);
        let (width, _) = counts.into_iter().max_by_key(usual)?;
        titles.truncate(width);
        Some(Self { row, titles })
    }

    /// Fails, with a reason, if a `wanted` title is over two columns, or if a second header has the columns in another order.
    pub(super) fn check_titles(&self, sheet: &Sheet, wanted: &[&str]) -> Result<(), String> {
        for title in wanted {
            if place_of_title(&self.titles, title)
                .is_some_and(|first| place_of_title(&self.titles[first + 1..], title).is_some())
            {
                return Err(format!("two columns have the title {title}; rename one"));
            }
        }
        let titles = HashSet::<_>::from_iter(self.titles.iter().filter(|title| !title.is_empty()));
        let is_other_header = |(_, cells): &&SheetRow| {
            let repeated = cells.iter().filter(|cell| titles.contains(cell));
            HashSet::<_>::from_iter(repeated).len() > 1 && !cells.starts_with(&self.titles)
        };
        match sheet.rows[self.row + 1..].iter().find(is_other_header) {
            Some((line, _)) => Err(format!(
                "{} is a second header, with other columns; make one table of the two",
                sheet.place(*line)
            )),
            None => Ok(()),
        }
    }

    /// Fails, with a reason, if a row's cells may have slipped under other titles. One of those may be published.
    pub(super) fn check(&self, cells: &[String]) -> Result<(), String> {
        let (found, width) = (cells.len(), self.titles.len());
        let advice = match found.cmp(&width) {
            Ordering::Equal => return Ok(()),
            Ordering::Less => "give it an empty cell for each that it lacks",
            Ordering::Greater => "does a cell need quotation marks, or a column a title?",
        };
        Err(format!(
            "this row has {found} cells, where {width} are expected, so they may be in the wrong columns; {advice}"
        ))
    }
}

/// An empty title becomes `column 3`, and one that is taken gets `#2`, `#3` and so on.
pub(super) fn distinct(titles: &[String]) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |(title, place): (&String, usize)| {
        let title = match title.is_empty() {
            true => format!("column {place}"),
            false => title.clone(),
        };
        let numbered = (2..).map(|number| format!("{title}#{number}"));
        let mut candidates = [title.clone()].into_iter().chain(numbered);
        let free = candidates.find(|candidate| taken.insert(candidate.to_lowercase()));
        free.expect("the numbers don't end")
    };
    titles.iter().zip(1..).map(name).collect()
}
