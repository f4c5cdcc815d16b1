//! Building one filter from an entry's records.

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use crate::alleles::{Allele, Calls};
use crate::anchored::Anchored;
use crate::bases::clean;
use crate::chain::Chain;
use crate::composition::Census;
use crate::depth::KmerSpectrum;
use crate::{Composition, Depth, Filter, Parameters, RepeatedContigs, kmers, tidy};

/// So many records, if on average they are shorter than [`SHORT_READS`], may be reads in FASTA.
const MANY_READS: u64 = 1_000;
const SHORT_READS: u64 = 500;

/// The filter of an entry or a query, with its name and what was noticed in making it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sketch {
    /// Its file's name, or its record's.
    pub name: String,
    /// Its name with more of where it is from, for a database that has `name` already.
    pub longer_name: Option<String>,
    /// Whether `name` has its whole header, because other records have the same first word.
    pub is_named_by_header: bool,
    /// The bit vector that its k-mers were hashed into.
    pub filter: Filter,
    /// What its k-mers are like, if it was sketched [as a query](Sketcher::for_query).
    pub composition: Composition,
    /// If it was sketched as a query and is a sequencer's reads, which least count suits them.
    pub depth: Option<Depth>,
    /// SHA-256 of its records in full, each followed by a newline, or of a signature's hashes.
    pub digest: [u8; 32],
    /// Its length in bases, before any cut at `max_bases`. For a signature, an estimate from its
    /// hashes.
    pub bases: u64,
    /// How many records it has: an assembly's contigs.
    pub contigs: u64,
    /// For loci, those of them that only repeat longer ones.
    pub repeated: RepeatedContigs,
    /// Whether it was made from a sourmash signature.
    pub from_signature: bool,
    /// Whether it was made from a row of an allele table, and so has no bases.
    pub from_table: bool,
    /// If so, and one run of a caller gave all that table's [local numbers](crate::Allele::Local), its place among the tables read.
    pub run: Option<usize>,
    /// How many k-mers were left out for having a letter other than ACGT.
    pub skipped_kmers: u64,
    /// How many of its records are shorter than k, and so have no k-mer.
    pub short_records: u64,
    /// Its records in full, each followed by a newline, if they were to be kept.
    pub records: Option<Vec<u8>>,
    pub(crate) detail: Detail,
}

/// What a sketch knows of an isolate, beyond its filter, for its [record](Sketch::record).
#[derive(Clone, Debug, Default)]
pub(crate) enum Detail {
    #[default]
    None,
    Alleles(Calls),
    Chain(Chain),
}

impl Sketch {
    fn empty(parameters: &Parameters) -> Self {
        Self {
            filter: Filter::empty(parameters.filter_bits()),
            ..Self::default()
        }
    }

    /// The sketch of a row of an allele table, which has no name yet. `alleles` has the call, if any, at each
    /// of the parameters' [loci](Parameters::locus_names) in order. In a query's filter, a new allele agrees with none.
    ///
    /// Panics if the parameters don't have the names of loci.
    pub fn of_alleles<A: AsRef<str>>(
        parameters: &Parameters,
        alleles: &[Option<Allele<A>>],
        is_query: bool,
    ) -> Self {
        let mut sketch = Self::empty(parameters);
        let (calls, text) = Calls::new(parameters, alleles, is_query, &mut sketch.filter);
        Self {
            digest: Sha256::digest(text).into(),
            from_table: true,
            detail: Detail::Alleles(calls),
            ..sketch
        }
    }
}

impl Filter {
    /// The filter of a sequence that comes in one or more pieces, its records. No k-mer spans two
    /// records. Case is ignored, U reads as T, and bytes that are not letters are dropped.
    /// Under parameters for allele tables, a sequence sets no slot.
    pub fn from_records<'a>(
        parameters: &Parameters,
        records: impl IntoIterator<Item = &'a [u8]>,
    ) -> Self {
        let mut sketcher = Sketcher::new(parameters, false, 1);
        for record in records {
            sketcher.add(&Vec::from_iter(record.iter().copied().filter_map(clean)));
        }
        sketcher.finish(false).filter
    }
}

/// Makes the [`Sketch`] of one entry or query, a record at a time.
pub struct Sketcher<'a> {
    parameters: &'a Parameters,
    /// An assembly's contigs so far, where the filter is to hold their loci.
    contigs: Vec<Vec<u8>>,
    sketch: Sketch,
    content: Sha256,
    min_count: u64,
    /// How often each hash was seen. It stays empty unless `min_count` is above 1.
    counts: HashMap<u64, u64>,
    /// Only a query has these.
    study: Option<(Census, KmerSpectrum)>,
}

impl<'a> Sketcher<'a> {
    /// With `keep_records`, the sketch has its [records](Sketch::records). Only a k-mer that is seen
    /// `min_count` times sets its slots.
    pub fn new(parameters: &'a Parameters, keep_records: bool, min_count: u32) -> Self {
        let sketch = Sketch {
            records: keep_records.then(Vec::new),
            ..Sketch::empty(parameters)
        };
        Self {
            parameters,
            contigs: Vec::new(),
            sketch,
            content: Sha256::new(),
            min_count: min_count.into(),
            counts: HashMap::new(),
            study: None,
        }
    }

    /// Chooses to also find what only a querier needs: the composition, and for reads their depth.
    pub fn for_query(self, is_query: bool) -> Self {
        let study = is_query.then(Default::default);
        Self { study, ..self }
    }

    /// Adds a record of upper-case letters. No k-mer spans two records.
    pub fn add(&mut self, record: &[u8]) {
        let most = self.parameters.max_bases().unwrap_or(u64::MAX);
        let room = most.saturating_sub(self.sketch.bases);
        let used = &record[..room.min(record.len() as u64) as usize];
        let k = self.parameters.k();
        if self.parameters.is_tidied() {
            self.contigs.push(tidy::with_short_runs(used));
        } else if self.parameters.typical_bases().is_some() {
            self.contigs.push(used.into());
        } else if !self.parameters.has_loci() {
            self.sketch.skipped_kmers += match self.study {
                Some(_) => kmers::for_each_hash(self.parameters, used, |hash, start| {
                    self.see_and_study(hash, &used[start..start + k]);
                }),
                None => kmers::for_each_hash(self.parameters, used, |hash, _| self.see(hash, 1)),
            };
        }
        self.sketch.contigs += 1;
        self.sketch.short_records += u64::from(record.len() < k);
        self.sketch.bases += record.len() as u64;
        for part in [record, b"\n"] {
            self.content.update(part);
            if let Some(records) = &mut self.sketch.records {
                records.extend_from_slice(part);
            }
        }
    }

    /// Adds the hashes of a sourmash signature of the same k, whose `scaled` is at most ours. `counts` says
    /// how often each was seen, and may be empty. `bases` is the length that they stand for.
    pub fn add_hashes(&mut self, hashes: &[u64], counts: &[u64], bases: u64) {
        let max_hash = kmers::max_hash(self.parameters.scaled());
        let counts = counts.iter().copied().chain(std::iter::repeat(1));
        for (&hash, times) in hashes.iter().zip(counts) {
            self.content.update(hash.to_be_bytes());
            if hash <= max_hash {
                self.see(hash, times);
            }
        }
        self.sketch.bases = self.sketch.bases.saturating_add(bases);
        self.sketch.from_signature = true;
    }

    fn see_and_study(&mut self, hash: u64, kmer: &[u8]) {
        let before = self.sketch.filter.magnitude();
        self.see(hash, 1);
        if let Some((census, spectrum)) = &mut self.study {
            spectrum.add(hash);
            // A k-mer that sets a new slot is a new k-mer, so none is counted twice.
            if self.sketch.filter.magnitude() > before {
                census.add(kmer);
            }
        }
    }

    #[inline]
    fn see(&mut self, hash: u64, times: u64) {
        if self.min_count > 1 {
            let count = self.counts.entry(hash).or_default();
            *count = count.saturating_add(times);
            if *count < self.min_count {
                return;
            }
        }
        self.sketch.filter.insert(hash, self.parameters.hashes());
    }

    /// It has no name yet. `is_reads` says that its file's format is one for reads.
    pub fn finish(mut self, is_reads: bool) -> Sketch {
        let Sketch { bases, contigs, .. } = self.sketch;
        if let Some(layout) = self.parameters.layout() {
            if self.parameters.is_tidied() {
                self.sketch.repeated = tidy::drop_repeated(&mut self.contigs);
            }
            let (mut loci, mut chain) = (Anchored::new(layout), Chain::default());
            for contig in &self.contigs {
                loci.add(self.parameters, contig);
                chain.add(contig);
            }
            self.sketch.detail = Detail::Chain(chain);
            loci.finish(&mut self.sketch.filter);
        } else if let Some((census, spectrum)) = self.study {
            let is_reads = is_reads || (contigs >= MANY_READS && bases / contigs < SHORT_READS);
            self.sketch.composition = census.finish();
            self.sketch.depth = is_reads.then(|| spectrum.depth(self.min_count));
        }
        Sketch {
            digest: self.content.finalize().into(),
            ..self.sketch
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Overrides, Preset};

    #[test]
    fn kmers_stop_at_a_records_end_and_at_max_bases() {
        let overrides = Overrides {
            k: Some(4),
            max_bases: Some(Some(10)),
            ..Default::default()
        };
        let parameters = Preset::Paper.parameters(1000, &overrides).unwrap();
        let filter = |records: &[&str]| {
            Filter::from_records(&parameters, records.iter().map(|r| r.as_bytes()))
        };
        assert_eq!(filter(&["ACG", "TAC"]).magnitude(), 0);
        assert_eq!(
            filter(&["ACGTAC", "GGATCCTTT"]),
            filter(&["GGAT", "ACGTAC"])
        );
    }
}
