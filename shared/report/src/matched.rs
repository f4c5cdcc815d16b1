//! One entry's scores.

use sigdb_sketch::{Comparison, Estimate, Standard};

use crate::count;

/// From this identity on, the k-mers that were sampled are too few to tell which entry is nearest.
const NEAR_IDENTICAL: f64 = 0.999;

/// How one entry compares with the query. Scores are fractions from 0 to 1.
///
/// Both were hashed into a *filter*, a bit vector whose bits are called *slots*. The more DNA they
/// share, the more slots are set in both.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The entry's handle or name.
    pub entry: String,
    /// The slots set in both filters.
    pub intersection: u32,
    /// The set slots in the entry's filter.
    pub entry_magnitude: u32,
    /// The intersection over the union: the slots set in both filters, as a share of those set in
    /// either. It is high when the two sequences are alike as wholes.
    pub iou: f64,
    /// The intersection as a share of the query's set slots. It is high when the entry contains the
    /// query, as a genome does a gene.
    pub ioq: f64,
    /// The intersection as a share of the entry's set slots. It is high when the query contains the
    /// entry.
    pub iod: f64,
    /// Similarities that allow for slots that are shared by chance, and the identity in bases that
    /// follows from them. There are none if the filters are too full, or too empty, to judge by.
    pub estimate: Option<Estimate>,
    /// Whether more slots are shared than chance explains: the estimate's p-value is below 0.01
    /// divided by the number of entries.
    pub significant: bool,
    /// For a database of [loci](sigdb_sketch::Parameters::has_loci), the number that both have and that were
    /// compared. Go by this and the distance there: the shares of slots say little, and there is no
    /// estimate and no significance.
    pub shared_loci: Option<u32>,
    /// For such a database, the number of places at which the two differ: counted for allele
    /// tables, and estimated for assemblies. There is none if the pair is not judged.
    pub allele_distance: Option<u32>,
    /// Why the pair is not judged, or else how its distance may be too high.
    pub reason: Option<String>,
    /// For a pair that is not judged, the differences that were seen, if enough was compared for those to tell anything.
    pub(crate) least: Option<u32>,
    /// What the owner publishes about the entry: a cell for each of the [origin](crate::Scores::origin)'s
    /// [titles](sigdb_api::PublicInfo::published), or none at all.
    pub metadata: Vec<String>,
}

impl Match {
    /// With what a comparison of loci comes to, under a database's standard and for this radius.
    pub(crate) fn with_loci(self, pair: &Comparison, standard: Standard, radius: u32) -> Self {
        let doubt = standard.doubt(pair, radius);
        let least = doubt
            .map(|_| pair.least)
            .filter(|_| standard.is_telling(pair));
        let reason = match (doubt, least, pair.undecided) {
            (Some(doubt), Some(least), _) => Some(format!(
                "{} seen, but {doubt}",
                count(least, "difference is", "differences are")
            )),
            (Some(doubt), None, _) => Some(doubt.to_string()),
            (None, _, 0) => None,
            (None, _, new) => Some(format!(
                "the distance counts {} that may be the same in both",
                count(new, "new allele", "new alleles")
            )),
        };
        Self {
            shared_loci: Some(pair.shared_loci),
            allele_distance: pair.distance.filter(|_| doubt.is_none()),
            reason,
            least,
            ..self
        }
    }

    /// Whether it is not judged, and what was compared leaves it open that it is within so many differences.
    pub(crate) fn may_be_within(&self, differences: u32) -> bool {
        self.least.is_some_and(|least| least <= differences)
    }

    pub(crate) fn is_within(&self, differences: u32) -> bool {
        self.allele_distance.is_some_and(|has| has <= differences)
    }

    /// A plasmid that lies within a genome has that identity too, but not that Jaccard index.
    pub(crate) fn is_near_identical(&self) -> bool {
        let close = |estimate: Estimate| estimate.ani >= NEAR_IDENTICAL && estimate.jaccard >= 0.9;
        self.significant && self.estimate.is_some_and(close)
    }
}
