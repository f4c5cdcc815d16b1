//! Allele tables, which have a sample on each row, a locus in each column, and in each cell the
//! number or the hash of an allele.
//!
//! What a table holds is judged from the table alone, never by a database's loci. Those are the
//! owner's choice, and it sees whether a query comes.

mod cell;
mod fit;
mod header;
mod naming;
mod rows;
mod titles;

pub use fit::Unused;
pub(crate) use fit::check_table;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use csv::ByteRecord;
use rayon::prelude::*;
use sigdb_sketch::Naming;

use self::cell::AlleleCell;
use self::naming::Namings;
use self::rows::{find_header, for_each_row};
use self::titles::FEWEST_LOCI;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Source, Start};
use crate::separator::find_separator;
use crate::text::decode_name;

const ROWS_TOGETHER: usize = 64;

pub(crate) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let marks_of_sequences = [">", "@", "LOCUS ", "ID   "];
    let is_table = !marks_of_sequences
        .iter()
        .any(|mark| start.text_begins(mark))
        && find_separator(&start.bytes, FEWEST_LOCI).is_some()
        && find_header(start.source)?.is_some();
    Ok(is_table.then_some(FileContent::Table))
}

/// An allele table that has been read through once, and found sound.
pub(crate) struct AlleleTable {
    pub(crate) source: Source,
    pub(crate) columns: Arc<TableColumns>,
    /// How most of its alleles are written, if it has any.
    pub(crate) naming: Option<Naming>,
    /// Whether some are numbered and some hashed.
    pub(crate) is_mixed: bool,
    pub(crate) samples: u64,
}

#[derive(PartialEq)]
pub(crate) struct TableColumns {
    /// Each title that may be a locus's, by its [`caseless`] form, with the place of its column
    /// unless that holds text.
    titled: BTreeMap<String, (String, Option<usize>)>,
    /// The titles of those that are neither loci nor the samples' names.
    pub(crate) others: Vec<String>,
}

/// The form in which loci's names are matched, since some software changes the case of titles.
pub(crate) fn caseless(name: &str) -> String {
    name.to_lowercase()
}

impl TableColumns {
    pub(crate) fn loci(&self) -> impl Iterator<Item = &String> {
        self.titled
            .values()
            .filter_map(|(name, column)| column.map(|_| name))
    }

    /// The place of this locus's column.
    pub(crate) fn find(&self, locus: &str) -> Option<usize> {
        self.titled.get(&caseless(locus))?.1
    }
}

/// What one column's cells are.
#[derive(Clone, Default)]
struct ColumnTally {
    alleles: u64,
    texts: u64,
    /// The first text, and its line.
    first: Option<(u64, String)>,
}

impl AlleleTable {
    /// Fails if a row doesn't fit the header, if a locus has two columns, if a column of alleles
    /// has a cell that is not understood, or if rows write their alleles in different ways.
    pub(crate) fn examine(source: Source) -> Result<Self, ReadError> {
        let (mut tallies, mut namings, mut samples) = (Vec::new(), Namings::default(), 0);
        let header = for_each_row(&source, &|_| (), |header, line, row| {
            let mut in_row = Namings::default();
            tallies.resize(header.loci.len(), ColumnTally::default());
            for (&(column, _), tally) in header.loci.iter().zip(&mut tallies) {
                let cell = AlleleCell::of(&row[column]);
                if let Some(naming) = cell.naming() {
                    in_row.add(naming);
                    tally.alleles += 1;
                } else if cell == AlleleCell::Text {
                    tally.texts += 1;
                    tally
                        .first
                        .get_or_insert_with(|| (line, decode_name(&row[column])));
                }
            }
            if let (Some(ours), Some(above)) = (in_row.usual(), namings.usual())
                && ours != above
                && in_row.calls().min(namings.calls()) >= FEWEST_LOCI as u64
            {
                return Err(source.malformed(line, ours.clash_with("those above", above)));
            }
            namings.add_all(in_row);
            samples += 1;
            Ok::<_, ReadError>(())
        })?;

        let (mut titled, mut others) = (BTreeMap::new(), header.titles);
        others[header.sample].clear();
        for ((column, name), tally) in header.loci.into_iter().zip(tallies) {
            let locus = (tally.texts <= tally.alleles).then_some(column);
            if let (Some(_), Some((line, text))) = (locus, tally.first) {
                let text = String::from_iter(text.chars().take(40));
                return Err(source.malformed(line, format!(
                    "{text:?}, under {name}, is neither an allele nor a known code for a missing one; write - for it, or take the column out if it is no locus"
                )));
            } else if titled.contains_key(&caseless(&name)) {
                return Err(source.unsuited(format!("two columns are called {name}")));
            } else if locus.is_some() {
                others[column].clear();
            }
            titled.insert(caseless(&name), (name, locus));
        }
        others.retain(|title| !title.is_empty());
        Ok(Self {
            source,
            columns: Arc::new(TableColumns { titled, others }),
            naming: namings.usual(),
            is_mixed: namings.is_mixed(),
            samples,
        })
    }

    /// Gives `each` every sample's name, in order, and what `make` makes, on any core, of its allele at each
    /// of `loci`, where it has a call.
    pub(crate) fn for_each_sample<T: Send, E: From<ReadError>>(
        &self,
        loci: &[String],
        on_bytes: &dyn Fn(u64),
        make: impl Fn(Vec<Option<Cow<'_, str>>>) -> T + Sync,
        mut each: impl FnMut(String, T) -> Result<(), E>,
    ) -> Result<(), E> {
        let columns = Vec::from_iter(loci.iter().map(|name| self.columns.find(name)));
        let sample = |(name, row): (String, ByteRecord)| {
            let allele = |column: &Option<usize>| AlleleCell::allele(row.get((*column)?)?);
            (name, make(columns.iter().map(allele).collect()))
        };
        let mut finish = |batch: &mut Vec<_>| {
            let made: Vec<_> = batch.par_drain(..).map(sample).collect();
            made.into_iter()
                .try_for_each(|(name, made)| each(name, made))
        };
        let mut batch = Vec::new();
        for_each_row(&self.source, on_bytes, |header, line, row| {
            let name = match row[header.sample].trim_ascii() {
                [] => format!("line-{line}"),
                name => decode_name(name),
            };
            batch.push((name, row.clone()));
            match batch.len() {
                ROWS_TOGETHER => finish(&mut batch),
                _ => Ok(()),
            }
        })?;
        finish(&mut batch)
    }
}
