//! Finding an allele table's header.

use csv::ByteRecord;

use super::cell::AlleleCell;
use super::titles::{self, FEWEST_LOCI, Role, TitleHabits};
use crate::separator::{find_separator, rows_of};
use crate::text::decode_name;

/// The most lines of titles and comments above a header.
const MOST_ABOVE: usize = 50;

pub(super) struct TableHeader {
    pub(super) delimiter: u8,
    /// The rows before it.
    pub(super) above: usize,
    /// Its own cells.
    pub(super) row: ByteRecord,
    /// Each column's title.
    pub(super) titles: Vec<String>,
    /// The column with the samples' names.
    pub(super) sample: usize,
    /// The other columns whose titles could be those of loci, with the names that those would have.
    pub(super) named: Vec<(usize, String)>,
}

pub(super) fn is_blank(row: &ByteRecord) -> bool {
    row.iter().all(|cell| cell.trim_ascii().is_empty())
}

impl TableHeader {
    /// The first row in the `start` of a file that names loci, and has alleles under most of them.
    pub(super) fn find(start: &[u8]) -> Option<Self> {
        let delimiter = find_separator(start, FEWEST_LOCI)?;
        let rows = Vec::from_iter(rows_of(start, delimiter).take(MOST_ABOVE));
        (0..rows.len()).find_map(|above| {
            let next = rows[above + 1..].iter().find(|row| !is_blank(row))?;
            Self::new(delimiter, above, &rows[above], next)
        })
    }

    fn new(delimiter: u8, above: usize, row: &ByteRecord, next: &ByteRecord) -> Option<Self> {
        let mut titles =
            Vec::from_iter(row.iter().map(|title| decode_name(title).trim().to_owned()));
        // R starts each row with its name or its number, for which the header has no cell at all.
        // Any other row with a cell too many has a delimiter at its end, or is at fault.
        let ends_in_a_call = next.iter().next_back() != Some(b"");
        let starts_untitled = match titles::sample_column(&titles) {
            Some(_) => ends_in_a_call && next[0] == *b"1",
            None => {
                ends_in_a_call
                    || titles::is_symbol(&titles[0])
                    || titles[0].contains(|c: char| c.is_ascii_digit())
            }
        };
        if next.len() == row.len() + 1 && starts_untitled {
            titles.insert(0, String::new());
        }
        let sample = titles::sample_column(&titles).unwrap_or(0);
        let name = |(column, title): (usize, &String)| Some((column, titles::locus_name(title)?));
        let named = titles.iter().enumerate().filter_map(name);
        let named = Vec::from_iter(named.filter(|&(column, _)| column != sample));

        let is_call = |(column, _): &&(usize, String)| {
            next.get(*column)
                .is_some_and(|cell| AlleleCell::of(cell) != AlleleCell::Text)
        };
        let called = || named.iter().filter(is_call).map(|(_, name)| &**name);
        let habits = TitleHabits::of(called());
        let loci = called()
            .filter(|name| habits.role(name) != Role::Other)
            .count();
        let fits = loci >= FEWEST_LOCI && 3 * called().count() > named.len().min(next.len());
        fits.then(|| Self {
            delimiter,
            above,
            row: row.clone(),
            titles,
            sample,
            named,
        })
    }
}
