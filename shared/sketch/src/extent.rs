//! How long an entry is, for choosing parameters.
//!
//! A sequencer's reads cover each base many times, so their sum can be a hundred times their genome.
//! What fills a filter is the number of different k-mers. For reads that is estimated by HyperLogLog
//! (Flajolet et al. 2007), to about 1% and in 16 kB.

use crate::bases::is_base;

/// The k that is counted, which is the default for genomes.
const K: usize = 21;
/// In FASTA, a record is taken for a read if it is shorter than this, or comes after so many others. An
/// assembly has few bases in such records, so it costs next to nothing here.
const READ: u64 = 1_000;
const INDEX_BITS: u32 = 14;
const REGISTERS: usize = 1 << INDEX_BITS;

/// Measures one entry, a record at a time.
#[derive(Default)]
pub struct Extent {
    /// The bases in all its records.
    pub bases: u64,
    /// How many records it has.
    pub records: u64,
    /// Whether its format is one for reads, so that records of any length are those.
    is_reads: bool,
    /// The bases that are taken for different k-mers without being looked at.
    assumed: u64,
    /// Each has the longest run of zero bits, plus one, among the hashes that fell to it.
    registers: Option<Box<[u8; REGISTERS]>>,
}

impl Extent {
    /// `is_reads` says that the entry's format is one for reads.
    pub fn new(is_reads: bool) -> Self {
        Self {
            is_reads,
            ..Self::default()
        }
    }

    /// Adds a record of upper-case letters.
    pub fn add(&mut self, bases: &[u8]) {
        let len = bases.len() as u64;
        (self.bases, self.records) = (self.bases + len, self.records + 1);
        let is_read = self.is_reads || (self.records > 1 && len < READ) || self.records > READ;
        // A record that is too short for these k-mers may have shorter ones.
        if !is_read || len < 2 * K as u64 {
            self.assumed += len;
            return;
        }
        let registers = self
            .registers
            .get_or_insert_with(|| Box::new([0; REGISTERS]));
        let (mut forward, mut reverse, mut run) = (0u64, 0u64, 0);
        for &base in bases {
            // A, C, T and G are 0 to 3, and a base's complement differs in the upper bit.
            let code = u64::from(base >> 1 & 3);
            forward = (forward << 2 | code) & ((1 << (2 * K)) - 1);
            reverse = reverse >> 2 | (code ^ 2) << (2 * K - 2);
            run = if is_base(base) { run + 1 } else { 0 };
            if run >= K {
                let hash = mix(forward.min(reverse));
                let register = &mut registers[(hash >> (64 - INDEX_BITS)) as usize];
                *register = (*register).max(hash.trailing_zeros() as u8 + 1);
            }
        }
    }

    /// Its number of different k-mers, if it has many records and they cover those at least twice over.
    pub fn as_reads(&self) -> Option<u64> {
        let registers = self
            .registers
            .as_ref()
            .filter(|_| self.records >= 100 && 2 * self.assumed < self.bases)?;
        let m = REGISTERS as f64;
        let harmonic: f64 = registers
            .iter()
            .map(|&zeros| 0.5f64.powi(zeros.into()))
            .sum();
        let empty = registers.iter().filter(|&&zeros| zeros == 0).count() as f64;
        let distinct = match 0.7213 * m * m / harmonic {
            few if few <= 2.5 * m && empty > 0.0 => m * (m / empty).ln(),
            many => many,
        };
        // The error is rounded away, lest a genome of just 20,000 bases count as a longer one.
        Some(self.assumed + (0.97 * distinct) as u64).filter(|&length| 2 * length < self.bases)
    }
}

/// The two halves of a product with an odd constant, 2⁶⁴ over the golden ratio, twice over.
fn mix(kmer: u64) -> u64 {
    let fold = |value: u64| {
        let product = u128::from(value) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    fold(fold(kmer))
}
