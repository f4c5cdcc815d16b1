//! What parameters say about loci, and the parameters for allele tables.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::layout::{MOST_LOCI, WORD, least_alleles, table_slots};
use super::names::{Names, NamesDigest, Naming};
use super::values::{Loci, Values};
use super::{ParameterError, Parameters};

/// The slots for each locus's alleles, unless the filter would then have over [`USUAL_SLOTS`].
const USUAL_ALLELES: u32 = 256;
const USUAL_SLOTS: u32 = 1 << 19;
const LONGEST_NAME: usize = 100;

impl Parameters {
    /// Whether filters hold loci and their alleles, in place of k-mers, so that a search gives allele
    /// distances. A *locus* is a place that many genomes have, and its *allele* is what one has there.
    pub fn has_loci(&self) -> bool {
        self.0.loci.is_some()
    }

    /// The version of the formats that databases, queries and results with these parameters have. It
    /// is the oldest that can hold them, so that an older sigdb reads what it can, and refuses the rest.
    pub fn format(&self) -> u64 {
        1 + u64::from(self.has_loci()) + u64::from(self.is_tidied())
    }

    /// Whether assemblies are [tidied](crate::tidy) before their loci are found.
    pub(crate) fn is_tidied(&self) -> bool {
        self.0.tidying.is_some()
    }

    /// About how long the entries are, if loci are found in assemblies.
    pub fn typical_bases(&self) -> Option<u64> {
        self.0.typical_bases
    }

    /// The *sections* of a filter: the ranges of its 64-bit words that each give an intersection.
    /// Loci have two, and k-mers one.
    pub fn sections(&self) -> Vec<Range<usize>> {
        let (all, layout) = (0..self.filter_bits().div_ceil(WORD) as usize, self.layout());
        match layout.map(|layout| (layout.second_section() / WORD) as usize) {
            Some(second) => vec![0..second, second..all.end],
            None => vec![all],
        }
    }

    /// The parameters for tables with these loci, which are sorted and distinct.
    ///
    /// Fails if there are none, or more than fit a filter.
    pub fn for_tables(names: &[String], naming: Naming) -> Result<Self, ParameterError> {
        let count = names.len() as u32;
        if count > MOST_LOCI {
            return Err(ParameterError(format!(
                "there are {count} loci, and at most {MOST_LOCI} fit a filter; keep the columns of the core genome (cgMLST)"
            )));
        }
        let alleles = (USUAL_SLOTS / count.max(1) - 2).clamp(least_alleles(count), USUAL_ALLELES);
        let values = Values {
            filter_bits: table_slots(count, alleles),
            loci: Some(Loci::Table),
            locus_count: Some(count),
            locus_digest: Some(NamesDigest::of(names)),
            alleles: Some(naming),
            ..Values::BASE
        };
        Self::try_from(values)?.with_locus_names(names)
    }

    /// For allele tables, the number of loci.
    pub fn locus_count(&self) -> Option<u32> {
        self.0.locus_count
    }

    /// Whether a locus may be called this. A name is one word, which any terminal shows as it is.
    pub fn is_locus_name(name: &str) -> bool {
        let plain = |c: char| c.is_ascii_graphic() || c.is_alphanumeric();
        (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(plain)
    }

    /// How alleles are written, if these parameters are for allele tables.
    pub fn allele_naming(&self) -> Option<Naming> {
        self.0.alleles
    }

    /// For allele tables, the loci's names in order, without which no query can be made.
    ///
    /// A database and what its owner publishes have them. They are not serialised with the
    /// parameters, so a query and a result don't.
    pub fn locus_names(&self) -> Option<&'static [String]> {
        self.0.names.0
    }

    /// These parameters with their [`Self::locus_names`], of which there are none unless they are
    /// for allele tables. One copy of each set of names is kept until the process ends, which is
    /// what lets parameters be `Copy`.
    ///
    /// Fails if these are not the names that the parameters were made with.
    pub fn with_locus_names(mut self, names: &[String]) -> Result<Self, ParameterError> {
        static KEPT: Mutex<BTreeMap<[u8; 16], &[String]>> = Mutex::new(BTreeMap::new());

        if self.0.locus_digest.is_none() && names.is_empty() {
            return Ok(self);
        }
        let digest = NamesDigest::of(names);
        let are_its_own = self.0.locus_digest == Some(digest)
            && self.0.locus_count == names.len().try_into().ok()
            && names.is_sorted_by(|a, b| a < b)
            && names.iter().all(|name| Self::is_locus_name(name));
        if !are_its_own {
            let reason = "locus_names is missing, cut short or altered";
            return Err(ParameterError(reason.into()));
        }
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let leaked = || &*names.to_vec().leak();
        self.0.names = Names(Some(*kept.entry(digest.0).or_insert_with(leaked)));
        Ok(self)
    }
}
