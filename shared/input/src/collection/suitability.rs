//! Whether a collection's files are of the kind that some parameters are for.

use std::path::Path;

use sigdb_sketch::{Parameters, Sketch};

use super::{Collection, Split};
use crate::error::ReadError;
use crate::file::Source;
use crate::record::Kind;
use crate::table::check_table;

/// So many records, if on average they are shorter than [`SHORTEST_CONTIGS`], are reads in FASTA.
const MOST_CONTIGS: u64 = 20_000;
const SHORTEST_CONTIGS: u64 = 500;
const ASSEMBLE: &str =
    "allele distances need an assembly: assemble them first, with SPAdes, SKESA or Flye, say";

impl Collection {
    /// Prepares it for [loci](Parameters::has_loci). A file is then one assembly, even if it is the
    /// only file, unless [`Split::Record`] was asked for.
    ///
    /// Fails if it has FASTQ or signatures, or was given windows or a least count of k-mers.
    pub fn for_loci(mut self) -> Result<Self, ReadError> {
        if !self.split_was_chosen {
            self.split = Split::File;
        }
        (self.is_for_loci, self.clashes) = (true, Default::default());
        self.check_for_loci().map(|()| self)
    }

    fn check_for_loci(&self) -> Result<(), ReadError> {
        let refuse =
            |path: &Path, reason: &str| Err(ReadError::Unsuited(path.into(), reason.into()));
        let units = self.units(true);
        match (
            units
                .iter()
                .find(|unit| unit.holds_reads())
                .map(|unit| unit.inputs[0]),
            self.files.signatures.first(),
            self.files.all().next(),
        ) {
            (Some(reads), ..) => {
                let format = match reads.reader.kind {
                    Kind::Alignments => "SAM or BAM",
                    _ => "FASTQ",
                };
                refuse(
                    &reads.source.path,
                    &format!("these are reads ({format}), and {ASSEMBLE}"),
                )
            }
            (_, Some(file), _) => refuse(
                &file.path,
                "signatures hold too little for allele distances, which need an assembly",
            ),
            (.., Some(file)) if self.window.is_some() || self.min_count > 1 => refuse(
                &file.path,
                "allele distances compare whole isolates, so they take no --window and no --min-count",
            ),
            _ => Ok(()),
        }
    }

    pub(super) fn check_suits(
        &self,
        parameters: &Parameters,
        keep_records: bool,
    ) -> Result<(), ReadError> {
        let refuse = |file: &Source, reason: &str| {
            Err(ReadError::Unsuited(file.path.clone(), reason.into()))
        };
        for table in &self.files.tables {
            check_table(table, parameters)?;
        }
        let sequences = self
            .files
            .sequences
            .first()
            .map(|input| &input.source)
            .or(self.files.signatures.first());
        match (sequences, self.files.tables.first()) {
            (Some(file), _) if parameters.allele_naming().is_some() && file.len == 0 => {
                refuse(file, "it is empty")
            }
            (Some(file), _) if parameters.allele_naming().is_some() => refuse(
                file,
                "these are sequences, and the database is made from allele tables; call their alleles with its schema, and give that table",
            ),
            (_, Some(table)) if keep_records => {
                refuse(&table.source, "an allele table has no sequences to keep")
            }
            _ if parameters.has_loci() => self.check_for_loci(),
            _ => match self.files.signatures.first() {
                Some(file) if keep_records || self.window.is_some() => Err(ReadError::Signature(
                    file.path.clone(),
                    "signatures hold no sequences to keep, or to cut into windows".into(),
                )),
                _ => Ok(()),
            },
        }
    }
}

/// Refuses reads in FASTA where loci are wanted, which shows only once they have been counted.
pub(super) fn check_assembled(sketch: &Sketch, parameters: &Parameters) -> Result<(), ReadError> {
    let Sketch { contigs, bases, .. } = *sketch;
    if parameters.has_loci() && contigs >= MOST_CONTIGS && bases / contigs < SHORTEST_CONTIGS {
        let reason = format!("these {contigs} short records look like reads, and {ASSEMBLE}");
        return Err(ReadError::Unsuited(sketch.name.clone().into(), reason));
    }
    Ok(())
}
