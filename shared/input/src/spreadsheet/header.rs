//! Which row of a sheet has the titles, and whether each cell under it is in its own column.

use std::collections::{HashMap, HashSet};

use super::rows::{Sheet, SheetRow};

pub(super) struct Header {
    /// Its place among the sheet's rows.
    pub(super) row: usize,
    /// A title for each cell of a sound row. Some may be empty.
    pub(super) titles: Vec<String>,
    /// The cells that a sound row has.
    width: usize,
}

/// Where a title is among these, in any case.
pub(super) fn place_of(titles: &[String], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim().to_lowercase();
    let is_it = |title: &String| title.to_lowercase() == wanted;
    titles.iter().position(is_it)
}

impl Header {
    /// Of the rows before `first_entry`, the one with the most of the `wanted` titles. In a tie a comment loses, and
    /// then it is the first of the fullest. A first cell doesn't count, since names often have no title.
    pub(super) fn find(sheet: &Sheet, first_entry: usize, wanted: &[&str]) -> Option<Self> {
        let merit = |(_, (_, cells)): &(usize, &SheetRow)| {
            let titles = wanted.iter().filter_map(|title| place_of(cells, title));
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
        // Some programs end each row with a separator, or only the header. So the usual width is the sound one.
        let titled = titles.iter().rposition(|title| !title.is_empty())? + 1;
        let mut counts = HashMap::from([(titles.len(), 0)]);
        for cells in body.iter().filter(|cells| cells.len() >= titled) {
            *counts.entry(cells.len()).or_insert(0) += 1;
        }
        let usual = |&(width, count): &(usize, usize)| (count, width == titles.len(), width);
        let (width, _) = counts.into_iter().max_by_key(usual)?;
        titles.truncate(width);
        Some(Self { row, titles, width })
    }

    /// Fails, with a reason, if a row's cells may have slipped under other titles. One of those may be published.
    pub(super) fn check(&self, cells: &[String]) -> Result<(), String> {
        let (found, titles) = (cells.len(), self.titles.len());
        let width = match self.width == titles || found > titles {
            true => format!("the header has {titles}"),
            false => format!("most have {}", self.width),
        };
        if found < self.width {
            Err(format!(
                "this row has {found} cells, and {width}, so its cells may be in the wrong columns; give it an empty cell for each that it lacks"
            ))
        } else if found > self.width || cells[titles..].iter().any(|cell| !cell.is_empty()) {
            Err(format!(
                "this row has {found} cells, and {width}; does a cell need quotation marks, or a column a title?"
            ))
        } else {
            Ok(())
        }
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
