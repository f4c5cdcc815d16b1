//! Which of a table's columns are loci.

use std::collections::BTreeMap;

use super::cell::AlleleCell;
use super::header::TableHeader;
use super::titles::{FEWEST_LOCI, Role, TitleHabits, locus_name};
use crate::error::ReadError;
use crate::file::Source;
use crate::text::decode_name;

/// The form in which loci's names are matched, since some software changes the case of titles.
pub(crate) fn caseless(name: &str) -> String {
    name.to_lowercase()
}

/// What one column's cells are.
#[derive(Clone, Default)]
pub(super) struct ColumnTally {
    alleles: u64,
    texts: u64,
    /// The first text, and its line.
    first_text: Option<(u64, String)>,
}

impl ColumnTally {
    pub(super) fn add(&mut self, cell: &AlleleCell<'_>, bytes: &[u8], line: u64) {
        match cell {
            AlleleCell::Missing => {}
            AlleleCell::Text => {
                self.texts += 1;
                self.first_text
                    .get_or_insert_with(|| (line, decode_name(bytes)));
            }
            _ => self.alleles += 1,
        }
    }

    fn is_text(&self) -> bool {
        self.texts > self.alleles
    }
}

/// A column that holds calls, or numbers that could be.
#[derive(PartialEq)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) place: usize,
    pub(super) role: Role,
    first_text: Option<(u64, String)>,
}

impl Column {
    /// Fails if it has a cell that is not understood.
    fn check(&self, source: &Source) -> Result<(), ReadError> {
        let Some((line, text)) = &self.first_text else {
            return Ok(());
        };
        let (text, name) = (String::from_iter(text.chars().take(40)), &self.name);
        Err(source.malformed(*line, format!(
            "{text:?}, under {name}, is neither an allele nor a known code for a missing one; write - for it, or take the column out if it is no locus"
        )))
    }
}

#[derive(PartialEq)]
pub(crate) struct TableColumns {
    /// By their [`caseless`] names.
    pub(super) of_calls: BTreeMap<String, Column>,
    /// The titles of the rest, but for the samples' names.
    pub(super) of_text: Vec<String>,
}

impl TableColumns {
    /// `tallies` are those of the header's named columns. With `are_loci`, the file's layout says that all those are.
    ///
    /// Fails if a locus has two columns, or a cell that is not understood.
    pub(super) fn new(
        source: &Source,
        header: &TableHeader,
        tallies: Vec<ColumnTally>,
        are_loci: bool,
    ) -> Result<(Self, TitleHabits), ReadError> {
        let named = || header.named.iter().zip(&tallies);
        let habits = TitleHabits::of(
            named()
                .filter(|(_, tally)| !tally.is_text())
                .map(|((_, name), _)| &**name),
        );
        let (mut of_calls, mut of_text) = (BTreeMap::<_, Column>::new(), header.titles.clone());
        of_text[header.sample].clear();
        for ((place, name), tally) in named() {
            let role = match habits.role(name) {
                _ if are_loci => Role::Locus,
                _ if tally.is_text() && !habits.is_in_series(name) => continue,
                Role::Unplaced if tally.alleles == 0 => Role::Other,
                role => role,
            };
            let column = Column {
                name: name.clone(),
                place: *place,
                role,
                first_text: tally.first_text.clone(),
            };
            if role == Role::Locus {
                column.check(source)?;
            }
            of_text[*place].clear();
            if of_calls.insert(caseless(name), column).is_some() && role != Role::Other {
                return Err(source.unsuited(format!("two columns are called {name}")));
            }
        }
        of_text.retain(|title| !title.is_empty());
        Ok((Self { of_calls, of_text }, habits))
    }

    /// The place of this locus's column.
    pub(super) fn find(&self, locus: &str) -> Option<usize> {
        self.of_calls
            .get(&caseless(locus))
            .map(|column| column.place)
    }

    /// The loci that it gives a new database: those that the user has `chosen`, or else those whose titles say so.
    ///
    /// Fails if a choice names no column, or without one if a title doesn't say what its column is.
    pub(super) fn loci(
        &self,
        source: &Source,
        chosen: &[String],
    ) -> Result<Vec<&String>, ReadError> {
        let mut all = Vec::from_iter(self.of_calls.values());
        all.sort_by_key(|column| column.place);
        let loci = match chosen {
            [] => by_titles(&all).map_err(|reason| source.unsuited(reason))?,
            _ => self
                .by_choice(&all, chosen)
                .map_err(|reason| source.unsuited(reason))?,
        };
        loci.into_iter()
            .map(|column| column.check(source).map(|()| &column.name))
            .collect()
    }

    /// Each choice is titles with commas between them, of which `first..last` stands for a range of columns.
    fn by_choice<'a>(
        &self,
        all: &[&'a Column],
        chosen: &[String],
    ) -> Result<Vec<&'a Column>, String> {
        let place = |title: &str| {
            let found = locus_name(title.trim()).and_then(|name| self.find(&name));
            found.ok_or_else(|| {
                format!("--loci names {title:?}, and no column of alleles has that title")
            })
        };
        let mut ranges = Vec::new();
        for part in chosen.iter().flat_map(|text| text.split(',')) {
            let (first, last) = part.split_once("..").unwrap_or((part, part));
            let (first, last) = (place(first)?, place(last)?);
            ranges.push(first.min(last)..=first.max(last));
        }
        let is_chosen = |column: &&Column| ranges.iter().any(|range| range.contains(&column.place));
        match Vec::from_iter(all.iter().copied().filter(is_chosen)) {
            few if few.len() < FEWEST_LOCI => Err(format!("--loci names under {FEWEST_LOCI} loci")),
            loci => Ok(loci),
        }
    }
}

fn by_titles<'a>(all: &[&'a Column]) -> Result<Vec<&'a Column>, String> {
    let having = |role| Vec::from_iter(all.iter().copied().filter(|column| column.role == role));
    let (loci, unplaced) = (having(Role::Locus), having(Role::Unplaced));
    let mut titles = Vec::from_iter(unplaced.iter().take(20).map(|column| &*column.name));
    titles.extend((unplaced.len() > titles.len()).then_some("…"));
    let titles = titles.join(", ");
    match (&loci[..], &unplaced[..]) {
        ([_, ..], []) => Ok(loci),
        ([first, .., last], _) => Err(format!(
            "it can't be told whether these columns are loci: {titles}. Name the loci with --loci, as titles or as a range such as {}..{}",
            first.name, last.name
        )),
        _ => Err(format!(
            "this seems to be a report, a distance matrix or another table with its isolates in the columns ({titles}). If those are loci, name them with --loci FIRST..LAST"
        )),
    }
}
