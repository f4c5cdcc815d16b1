//! Telling a multiple alignment from an assembly. An alignment has an isolate in each record, all of one length,
//! so that each *column* is one place in the genome.

use crate::error::ReadError;
use crate::file::Source;

/// So few columns could look like an alignment's by chance.
const FEWEST_COLUMNS: usize = 20;

/// A file's columns, as its records arrive.
#[derive(Default)]
pub(crate) struct AlignedColumns {
    records: u64,
    /// For each, a bit for each of the four bases that it has. There are none once two records differ in length.
    bases: Vec<u8>,
}

impl AlignedColumns {
    pub(crate) fn add(&mut self, record: &[u8]) {
        if self.records == 0 {
            self.bases.resize(record.len(), 0);
        } else if self.bases.len() != record.len() {
            self.bases = Vec::new();
        }
        self.records += 1;
        for (bases, &letter) in self.bases.iter_mut().zip(record) {
            *bases |= u8::from(letter == b'A')
                | u8::from(letter == b'C') << 1
                | u8::from(letter == b'G') << 2
                | u8::from(letter == b'T') << 3;
        }
    }

    /// Fails for an alignment of only the sites that vary, and for any alignment that is to be `one_isolate`.
    ///
    /// In a whole alignment most columns have one base. In one of varying sites hardly any has, and most have two.
    /// Unrelated records of one length are like neither.
    pub(crate) fn check(&self, source: &Source, one_isolate: bool) -> Result<(), ReadError> {
        let (records, columns) = (self.records, self.bases.len());
        if records < 2 || columns < FEWEST_COLUMNS {
            return Ok(());
        }
        let having = |count| {
            self.bases
                .iter()
                .filter(|bases| bases.count_ones() == count)
                .count()
        };
        let (constant, split) = (having(1), having(2));
        if 100 * constant <= columns && 2 * split > columns {
            Err(source.unsuited(
                "this is an alignment of only the sites that vary, and allele distances need the DNA between those; give the assemblies, or the whole-genome alignment",
            ))
        } else if one_isolate && 2 * constant > columns {
            Err(source.unsuited(format!(
                "this is an alignment of {records} isolates, and not one assembly; give --entries record to index it, or --queries record to search with it"
            )))
        } else {
            Ok(())
        }
    }
}
