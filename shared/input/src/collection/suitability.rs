//! Whether a collection's files are of the kind that some parameters are for.

use sigdb_sketch::{Ambiguous, Parameters, Sketch, Strand};

use super::Collection;
use crate::error::ReadError;
use crate::record::RecordKind;
use crate::table::check_table;

/// So many records, if on average they are shorter than [`SHORTEST_CONTIGS`], are reads in FASTA.
const MOST_CONTIGS: u64 = 20_000;
const SHORTEST_CONTIGS: u64 = 500;
const ASSEMBLE: &str =
    "allele distances need an assembly: assemble them first, with SPAdes, SKESA or Flye, say";

impl Collection {
    /// Prepares it for [loci](Parameters::has_loci). A file is then one assembly, even if it is the
    /// only file, unless [`Split::Record`](crate::Split::Record) was asked for.
    ///
    /// Fails if it has FASTQ or signatures, or was given windows or a least count of k-mers.
    pub fn for_loci(mut self) -> Result<Self, ReadError> {
        self = self.by_file();
        self.is_for_loci = true;
        self.check_for_loci().map(|()| self)
    }

    fn check_for_loci(&self) -> Result<(), ReadError> {
        let units = self.units();
        if let Some(reads) = units.iter().find(|unit| unit.holds_reads()) {
            let format = match reads.inputs[0].reader.kind {
                RecordKind::Alignments => "SAM or BAM",
                _ => "FASTQ",
            };
            let reason = format!("these are reads ({format}), and {ASSEMBLE}");
            return Err(reads.source().unsuited(reason));
        }
        if let Some(file) = self.files.signatures.first() {
            let reason = "signatures hold too little for allele distances, which need an assembly";
            return Err(file.unsuited(reason));
        }
        match self.files.all().next() {
Some(file) if self.window.is_some() || self.min_count > 1 => Err(file.unsuited(
"allele distances compare whole isolates, so they take no --window and no --min-count")),
_ => Ok(()), }
    }

    pub(super) fn check_suits(
        &self,
        parameters: &Parameters,
        keep_records: bool,
    ) -> Result<(), ReadError> {
        let files = &self.files;
        for table in &files.tables {
            check_table(table, parameters)?;
        }
        let sequences = files.sequences.first().map(|input| &input.source);
        let signatures = files.signatures.first();
        let are_as_sourmash = parameters.strand() == Strand::Canonical
            && parameters.ambiguous() == Ambiguous::Skip
            && parameters.max_bases().is_none();
        if let (Some(file), Some(_)) = (sequences.or(signatures), parameters.allele_naming()) {
            Err(file.unsuited(match file.len {
                0 => "it is empty",
                _ => "these are sequences, and the database is made from allele tables; call their alleles with its schema, and give that table",
            }))
        } else if let Some(table) = files.tables.first().filter(|_| keep_records) {
            Err(table
                .source
                .unsuited("an allele table has no sequences to keep"))
        } else if parameters.has_loci() {
            self.check_for_loci()
        } else if let Some(file) = signatures.filter(|_| keep_records || self.window.is_some()) {
            Err(file.unsuited("signatures hold no sequences to keep, or to cut into windows"))
        } else if let Some(file) = signatures.filter(|_| !are_as_sourmash) {
            Err(file.unsuited("signatures hold canonical k-mers of whole sequences, so they suit only --preset auto without --max-bases"))
        } else {
            Ok(())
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
