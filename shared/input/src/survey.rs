//! What a first pass over the entries finds, and the parameters that follow from it.

use std::collections::BTreeMap;

use sigdb_sketch::{Naming, Overrides, ParameterError, Parameters, Preset};

use crate::error::ReadError;
use crate::file::Source;
use crate::names::Roll;
use crate::signatures::json;
use crate::table::{AlleleTable, caseless};

/// The k that sourmash sketches with unless it is told otherwise.
const SOURMASH_K: u64 = 31;

/// What the signatures of one k are like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SignatureCounts {
    pub(crate) sketches: u64,
    /// The largest `scaled` among them.
    pub(crate) scaled: u64,
}

/// What [`Collection::survey`](crate::Collection::survey) finds in a first pass over the input:
/// enough to choose parameters before anything is sketched.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Survey {
    /// The number of entries.
    pub entries: u64,
    /// The bases in the longest of them. Reads that cover their genome many times count as long as
    /// their number of different k-mers.
    pub longest: u64,
    /// That entry's name, or its header's first word.
    pub longest_name: String,
    /// Whether that entry is a sequencer's reads.
    pub longest_is_reads: bool,
    /// How many records all entries have together, or windows if there are those.
    pub records: u64,
    pub(crate) signatures: BTreeMap<u64, SignatureCounts>,
    /// The bases in all entries of each length, which is rounded so that there are few.
    lengths: BTreeMap<u64, u64>,
    /// Every locus of every allele table, as it was first spelt, by its caseless name.
    loci: BTreeMap<String, String>,
    /// How the first table that has alleles writes them.
    naming: Option<Naming>,
}

impl Survey {
    pub(crate) fn add_entry(&mut self, bases: u64) {
        self.entries += 1;
        self.longest = self.longest.max(bases);
        let unit = 10u64.pow(bases.max(10).ilog10() - 1);
        let rounded = (bases + unit / 2) / unit * unit;
        *self.lengths.entry(rounded).or_default() += bases;
    }

    /// Adds a file's signatures to the counts by k, and their names to those seen.
    pub(crate) fn add_signatures(
        &mut self,
        source: &Source,
        roll: &mut Roll,
    ) -> Result<(), ReadError> {
        let file = source.name();
        json::for_each(source, |signature| {
            for sketch in signature.usable() {
                let tally = self.signatures.entry(sketch.ksize).or_default();
                tally.sketches += 1;
                tally.scaled = tally.scaled.max(sketch.scaled());
                let bases = sketch.bases();
                if bases > self.longest {
                    (self.longest, self.longest_name) = (bases, signature.name().into());
                }
                roll.add(&signature.label(sketch, &file), false);
            }
            Ok(())
        })
    }

    /// Fails unless the table's loci are `chosen`, or its titles say which they are.
    pub(crate) fn add_table(
        &mut self,
        table: &AlleleTable,
        chosen: &[String],
    ) -> Result<(), ReadError> {
        self.entries += table.samples;
        for name in table.loci(chosen)? {
            self.loci
                .entry(caseless(name))
                .or_insert_with(|| name.clone());
        }
        self.naming = self.naming.or(table.naming);
        Ok(())
    }

    /// The length, to two digits, of the entry in which the middle base lies when they are lined up
    /// by length. Neither many plasmids nor a few contaminated assemblies move it.
    fn typical_bases(&self) -> u64 {
        let (half, mut so_far) = (self.lengths.values().sum::<u64>() / 2, 0);
        let middle = self.lengths.iter().find(|&(_, bases)| {
            so_far += bases;
            so_far > half
        });
        middle.map_or(0, |(&length, _)| length)
    }

    /// The parameters that `preset` chooses for these entries, with `overrides` applied.
    ///
    /// A sourmash signature is already hashed, so its k can't change and its `scaled` can only
    /// grow. Where there are signatures, [`Preset::Auto`] therefore takes k from them, and a
    /// `scaled` no smaller than theirs.
    ///
    /// Allele tables decide the parameters themselves, by their loci.
    ///
    /// Fails if a parameter would be outside its limits, or if tables have no calls.
    pub fn parameters(
        &self,
        preset: Preset,
        overrides: &Overrides,
    ) -> Result<Parameters, ParameterError> {
        if !self.loci.is_empty() {
            let no_calls = || ParameterError("every call in the table is missing".into());
            let mut loci = Vec::from_iter(self.loci.values().cloned());
            loci.sort_unstable();
            let parameters = Parameters::for_tables(&loci, self.naming.ok_or_else(no_calls)?)?;
            return parameters.with(&preset.fixed_values())?.with(overrides);
        } else if preset == Preset::Outbreak {
            return preset.parameters(self.typical_bases(), overrides);
        }
        let mut overrides = *overrides;
        if preset == Preset::Auto && !self.signatures.is_empty() {
            let usual = preset.parameters(self.longest, &overrides)?;
            let rank = |&(&k, counts): &(&u64, &SignatureCounts)| {
                let (is_asked, is_usual) = (Some(k) == overrides.k, k == usual.k() as u64);
                (is_asked, counts.sketches, is_usual, k == SOURMASH_K)
            };
            if let Some((&k, counts)) = self.signatures.iter().max_by_key(rank) {
                let scaled = usual.scaled().max(counts.scaled);
                overrides.k.get_or_insert(k);
                overrides.scaled.get_or_insert(scaled);
            }
        }
        preset.parameters(self.longest, &overrides)
    }
}
