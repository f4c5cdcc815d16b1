//! Allele tables, which have a sample on each row, a locus in each column, and in each cell the
//! number or the hash of an allele.
//!
//! Whether a table is refused is judged from the table alone, never by a database's loci. Those are the
//! owner's choice, and it sees whether a query comes.

mod cell;
mod columns;
mod fit;
mod header;
mod layouts;
mod lookalike;
mod naming;
mod rows;
mod titles;

pub(crate) use columns::caseless;
pub use fit::Unused;
pub(crate) use fit::check_table;
pub(crate) use lookalike::has_numbers;

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use csv::ByteRecord;
use rayon::prelude::*;
use sigdb_sketch::{Allele, Naming};

use self::cell::AlleleCell;
use self::columns::{ColumnTally, TableColumns};
use self::header::TableHeader;
use self::lookalike::Signs;
use self::naming::Namings;
use self::rows::{find_header, for_each_row};
use self::titles::FEWEST_LOCI;
use crate::content::{FileContent, Rewritten};
use crate::error::ReadError;
use crate::file::{Source, Spool, Start};
use crate::separator::find_separator;
use crate::text::decode_name;

const ROWS_TOGETHER: usize = 64;

pub(crate) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let marks_of_sequences = [">", "@", "LOCUS ", "ID   "];
    if marks_of_sequences
        .iter()
        .any(|mark| start.text_begins(mark))
    {
        return Ok(None);
    }
    let rewritten = layouts::rewrite(start)?;
    let header = match &rewritten {
        Some(table) => {
            TableHeader::find(&table.text).filter(|header| header.above == 0 || !table.are_loci)
        }
        None if find_separator(&start.bytes, FEWEST_LOCI).is_some() => find_header(start.source)?,
        None => None,
    };
    Ok(header.map(|_| FileContent::Table(rewritten)))
}

/// An allele table that has been read through once, and found sound.
pub(crate) struct AlleleTable {
    pub(crate) source: Source,
    pub(crate) columns: Arc<TableColumns>,
    /// How most of its alleles are written, if it has any.
    pub(crate) naming: Option<Naming>,
    /// The [local](Allele::Local) numbers of each column that has some, in order.
    local: BTreeMap<usize, Vec<u64>>,
    /// Whether they seem to come from one run of the caller, which writes `INF-` just once for each.
    pub(crate) is_one_run: bool,
    pub(crate) samples: u64,
}

impl AlleleTable {
    /// A table that was `rewritten` is kept in `spool`.
    ///
    /// Fails if a row doesn't fit the header, if a locus has two columns or a cell that is not understood, if rows
    /// write their alleles in different ways, or with [`ReadError::Unread`] if it is some other kind of table.
    pub(crate) fn examine(
        source: Source,
        rewritten: Option<&Rewritten>,
        spool: &Spool,
    ) -> Result<Self, ReadError> {
        let source = match rewritten {
            Some(table) => Source::spooled(spool, &source.path, &table.text[..])?,
            None => source,
        };
        let (mut tallies, mut namings, mut samples) = (Vec::new(), Namings::default(), 0);
        let (mut local, mut signs) = (BTreeMap::<_, Vec<_>>::new(), Signs::default());
        let (mut inferred, mut is_one_run) = (HashSet::new(), true);
        let header = for_each_row(&source, &|_| (), |header, line, row| {
            let mut in_row = Namings::default();
            tallies.resize(header.named.len(), ColumnTally::default());
            for (&(column, _), tally) in header.named.iter().zip(&mut tallies) {
                let cell = AlleleCell::of(&row[column]);
                tally.add(&cell, &row[column], line);
                cell.naming()
                    .into_iter()
                    .for_each(|naming| in_row.add(naming));
                if let AlleleCell::Local(number) = cell {
                    local.entry(column).or_default().push(number);
                    is_one_run &= !row[column].trim_ascii().starts_with(b"INF-")
                        || inferred.insert((column, number));
                }
            }
            if let (Some(ours), Some(above)) = (in_row.usual(), namings.usual())
                && ours != above
                && in_row.calls().min(namings.calls()) >= FEWEST_LOCI as u64
            {
                return Err(source.malformed(line, ours.clash_with("those above", above)));
            }
            namings.add_all(in_row);
            signs.add(header, row);
            samples += 1;
            Ok::<_, ReadError>(())
        })?;
        local
            .values_mut()
            .for_each(|numbers| numbers.sort_unstable());

        let are_loci = rewritten.is_some_and(|table| table.are_loci);
        let (mut columns, habits) = TableColumns::new(&source, &header, tallies, are_loci)?;
        signs.check(&source, &header, (&mut columns, &habits), samples)?;
        Ok(Self {
            source,
            columns: Arc::new(columns),
            naming: namings.usual(),
            local,
            is_one_run,
            samples,
        })
    }

    /// The loci that it gives a new database. Fails as [`TableColumns::loci`] does.
    pub(crate) fn loci(&self, chosen: &[String]) -> Result<Vec<&String>, ReadError> {
        self.columns.loci(&self.source, chosen)
    }

    /// Gives `each` every sample's name, in order, and what `make` makes, on any core, of its allele at each
    /// of `loci`, where it has a call.
    pub(crate) fn for_each_sample<T: Send, E: From<ReadError>>(
        &self,
        loci: &[String],
        on_bytes: &dyn Fn(u64),
        make: impl Fn(&[Option<Allele<Cow<'_, str>>>]) -> T + Sync,
        mut each: impl FnMut(String, T) -> Result<(), E>,
    ) -> Result<(), E> {
        let with_local = |place| (place, self.local.get(&place).map_or(&[][..], Vec::as_slice));
        let columns = Vec::from_iter(
            loci.iter()
                .map(|name| self.columns.find(name).map(with_local)),
        );
        let sample = |(name, row): (String, ByteRecord)| {
            let allele = |column: &Option<(usize, &[u64])>| {
                column.and_then(|(place, local)| AlleleCell::allele(row.get(place)?, local))
            };
            (name, make(&Vec::from_iter(columns.iter().map(allele))))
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
