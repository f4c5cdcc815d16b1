//! Scores, from intersections and magnitudes.

use sigdb_database::Labels;
use sigdb_sketch::{Estimate, Parameters};

use crate::View;

/// The chance, over all entries together, that an unrelated one is called significant.
const SIGNIFICANCE: f64 = 0.01;

/// One query's scores against every entry of a database.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// The parameters that the query and the entries were hashed with.
    pub parameters: Parameters,
    /// Whether entries are shown by their names, or by opaque handles that only the owner can resolve.
    pub labels: Labels,
    /// The query's name: that of the sample's file or record.
    pub query: String,
    /// The set slots in the query's filter.
    pub query_magnitude: u32,
    /// One for each entry, in no useful order. [`Self::ranked`] gives the best first.
    pub matches: Vec<Match>,
}

/// How one entry compares with the query. Scores are fractions from 0 to 1.
///
/// Both were hashed into a *filter*, a bit vector whose bits are called *slots*. The more DNA they
/// share, the more slots are set in both.
#[derive(Clone, Debug, PartialEq)]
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
    /// follows from them. There are none if the two filters together set every slot.
    pub estimate: Option<Estimate>,
    /// Whether more slots are shared than chance explains: the estimate's p-value is below 0.01
    /// divided by the number of entries.
    pub significant: bool,
}

impl Scores {
    /// The scores of entries given as (label, intersection, magnitude), unless no filters could
    /// have given those counts.
    pub fn new(
        parameters: &Parameters,
        labels: Labels,
        query: &str,
        query_magnitude: u32,
        entries: impl IntoIterator<Item = (String, u32, u32)>,
    ) -> Option<Self> {
        let entries = Vec::from_iter(entries);
        // An entry with no k-mers can't be called significant, so it doesn't raise the bar for others.
        let threshold = SIGNIFICANCE
            / entries
                .iter()
                .filter(|(_, _, magnitude)| *magnitude > 0)
                .count()
                .max(1) as f64;
        let score = |(entry, intersection, entry_magnitude): (String, u32, u32)| {
            let only_query = query_magnitude.checked_sub(intersection)?;
            let union = entry_magnitude.checked_add(only_query)?;
            if intersection > entry_magnitude || union > parameters.filter_bits() {
                return None;
            }
            let over = |whole: u32| f64::from(intersection) / f64::from(whole.max(1));
            let estimate =
                Estimate::new(parameters, intersection, query_magnitude, entry_magnitude);
            Some(Match {
                entry,
                intersection,
                entry_magnitude,
                iou: over(union),
                ioq: over(query_magnitude),
                iod: over(entry_magnitude),
                estimate,
                significant: estimate
                    .and_then(|e| e.p_value)
                    .is_some_and(|p| p < threshold),
            })
        };
        let matches = entries.into_iter().map(score).collect::<Option<_>>()?;
        Some(Self {
            parameters: *parameters,
            labels,
            query: query.to_owned(),
            query_magnitude,
            matches,
        })
    }

    /// The matches, with the highest [`iou`](Match::iou) first.
    pub fn ranked(&self) -> Vec<&Match> {
        View::default().rank(self)
    }
}
