//! What the owner says of a database and of its entries, beside their sequences.
//!
//! Each chunk has two files of it: one with every column, and one with the published columns alone.
//! A search opens only the second, so what is private is never in its memory.

use std::collections::HashMap;

/// For each of a chunk's entries, in order: its cell under each column, or none at all.
pub(crate) type Rows = Vec<Vec<String>>;

/// The owner's facts about its entries, such as where and when each was sampled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The columns' titles.
    pub titles: Vec<String>,
    /// By an entry's name: its cell under each title.
    pub rows: HashMap<String, Vec<String>>,
}

impl Metadata {
    /// For each of these entries, its cells in the columns with these indexes.
    pub(crate) fn cells(&self, names: &[String], columns: &[usize]) -> Vec<Vec<&str>> {
        let cells = |name| {
            let row = self.rows.get(name)?;
            let cell = |&column: &usize| row.get(column).map_or("", String::as_str);
            Some(Vec::from_iter(columns.iter().map(cell)))
        };
        // A row of empty cells would show that the entry has private ones.
        let has_text = |cells: &Vec<&str>| cells.iter().any(|cell| !cell.is_empty());
        let row = |name| cells(name).filter(has_text).unwrap_or_default();
        names.iter().map(row).collect()
    }
}
