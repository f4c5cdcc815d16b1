//! Tables of numbers that are no allele tables. Their titles are often isolates' names, which must not be
//! published as those of loci.

use csv::ByteRecord;

use super::cell::AlleleCell;
use super::columns::{TableColumns, caseless};
use super::header::TableHeader;
use super::titles::{FEWEST_LOCI, Role, TitleHabits, is_titled, names_isolates};
use crate::error::ReadError;
use crate::file::{Source, Start};
use crate::separator::{find_separator, rows_of};
use crate::text::decode_name;

/// The rows that are kept to be looked at.
const FIRST_ROWS: usize = 50;
/// With so many columns, and fewer rows, a table needs no title over its isolates' names.
const MANY_LOCI: usize = 100;
/// What reports call a row.
const FIGURES: [&str; 7] = [
    "n50",
    "totallength",
    "exc",
    "total",
    "sum",
    "mean",
    "average",
];

/// What a table's rows show of its kind.
#[derive(Default)]
pub(super) struct Signs {
    first: Vec<ByteRecord>,
    has_figure: bool,
}

impl Signs {
    pub(super) fn add(&mut self, header: &TableHeader, row: &ByteRecord) {
        self.has_figure |= is_titled(&row[header.sample], &FIGURES);
        if self.first.len() < FIRST_ROWS {
            self.first.push(row.clone());
        }
    }

    /// Fails if it is a distance matrix, a presence table or a report, or its numbers are grouped in thousands. If it may have its isolates in the columns,
    /// none of those is left a locus.
    pub(super) fn check(
        &self,
        source: &Source,
        header: &TableHeader,
        (columns, habits): (&mut TableColumns, &TitleHabits),
        rows: u64,
    ) -> Result<(), ReadError> {
        let loci = columns
            .of_calls
            .values()
            .filter(|column| column.role != Role::Other);
        let mut places = Vec::from_iter(loci.map(|column| column.place));
        places.sort_unstable();
        let cells = Vec::from_iter(
            self.first
                .iter()
                .map(|row| Vec::from_iter(places.iter().map(|&place| row[place].trim_ascii()))),
        );
        let is_a_title = |row: &ByteRecord| {
            let name = caseless(&decode_name(&row[header.sample]));
            columns
                .of_calls
                .get(&name)
                .is_some_and(|column| column.role != Role::Other)
        };
        let has = |wanted: &[u8]| cells.iter().flatten().any(|&cell| cell == wanted);
        let is_binary = |cell: &&[u8]| matches!(*cell, [] | b"0" | b"1");

        if let Some(cell) = grouped_number(&cells) {
            return Err(source.unsuited(format!(
                "{} and others seem to have a separator of thousands, which can't be told from two alleles or a dotted one; save the numbers without it",
                decode_name(cell)
            )));
        }
        let (what, way_out) = if self.first.iter().any(is_a_title) || is_mirrored(&self.first) {
            (
                "a distance matrix",
                "give the allele table or the assemblies that it was made from",
            )
        } else if rows > 1 && has(b"0") && has(b"1") && cells.iter().flatten().all(is_binary) {
            (
                "a presence table, of 0 and 1",
                "give a table of alleles, or if this is one, write - for 0",
            )
        } else if self.has_figure {
            (
                "a report, or a table with a row of totals",
                "give a table with only an isolate on each row",
            )
        } else {
            // Isolates are named in series too, so titles alone don't show that they are loci.
            let is_long = rows > places.len() as u64;
            let is_doubtful = match names_isolates(&header.titles[header.sample]) {
                true => is_long && agrees_across(&cells),
                false => is_long || places.len() < MANY_LOCI,
            };
            if is_doubtful && !habits.has_symbols() {
                columns
                    .of_calls
                    .values_mut()
                    .for_each(|column| column.role = Role::Unplaced);
            }
            return Ok(());
        };
        let path = source.path.clone();
        Err(ReadError::Unread {
            path,
            what,
            way_out,
        })
    }
}

/// Whether its first rows have 0 on a diagonal, and the same on both sides of that, with or without names before them.
fn is_mirrored(rows: &[ByteRecord]) -> bool {
    let size = rows.len().min(FEWEST_LOCI);
    let from = |first: usize| {
        let cell = |row: usize, column: usize| rows[row].get(first + column);
        let fits = |row| (0..size).all(|column| cell(row, column) == cell(column, row));
        (0..size).all(|row| fits(row) && matches!(cell(row, row), Some(b"0" | b"0.0")))
    };
    size > 2 && (from(0) || from(1))
}

/// A cell such as `1,200` or `1.200`, if one row has three of those, and plain numbers reach the hundreds but seldom pass them.
fn grouped_number<'a>(cells: &[Vec<&'a [u8]>]) -> Option<&'a [u8]> {
    let is_digits = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
    let is_grouped = |cell: &&[u8]| matches!(cell, [b'1'..=b'9', .., b'.' | b',', a, b, c] if is_digits(&[*a, *b, *c]));
    let all = || cells.iter().flatten().copied();
    let plain = |digits| {
        all()
            .filter(|cell| cell.len() == digits && is_digits(cell))
            .count()
    };
    let third = |row: &Vec<&'a [u8]>| row.iter().copied().filter(is_grouped).nth(2);
    let cell = cells.iter().find_map(third)?;
    (plain(3) > 0 && plain(4) < all().filter(is_grouped).count()).then_some(cell)
}

/// Whether a cell is far more often like the one beside it than like the one under it. Isolates share alleles, and loci don't.
fn agrees_across(cells: &[Vec<&[u8]>]) -> bool {
    let is_same = |a: &[u8], b: &[u8]| a == b && AlleleCell::of(a).naming().is_some();
    let beside = cells
        .iter()
        .flat_map(|row| row.array_windows())
        .filter(|[a, b]| is_same(a, b));
    let under = cells
        .array_windows()
        .flat_map(|[a, b]| a.iter().zip(b))
        .filter(|(a, b)| is_same(a, b));
    beside.count() > 2 * under.count() + cells.len()
}

/// Whether a file that is no allele table has a row of a name and mostly numbers, as one with no header has.
/// Or whether it is a single long row, as a header alone is.
pub(crate) fn has_numbers(start: &Start<'_>) -> bool {
    let is_numbers = |row: &ByteRecord| {
        let numbers = row
            .iter()
            .filter(|cell| AlleleCell::of(cell).naming().is_some());
        let is_alone =
            row.len() > FEWEST_LOCI && start.lines().nth(1).is_none() && !start.text_begins("{");
        is_alone || (row.len() > 3 && 2 * numbers.count() > row.len())
    };
    find_separator(&start.bytes, 4)
        .is_some_and(|separator| rows_of(&start.bytes, separator).any(|row| is_numbers(&row)))
}
