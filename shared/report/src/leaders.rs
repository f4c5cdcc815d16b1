//! Whether the entry with the highest IoU is also the one that agrees best with the query.
//!
//! IoU counts a k-mer that one side lacks as it counts one that differs. So a run of 1,000 N in a
//! virus costs more than 25 changed bases do, though ANI sees through it.

use crate::Match;

/// An entry that shares less than this of the k-mers is a part, such as a gene, and no rival.
const LEAST_JACCARD: f64 = 0.5;
/// One changed base alters up to k k-mers, so fewer slots than this may be a single one.
const FEWEST_SLOTS: u32 = 25;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Leaders {
    by_iou: Option<Leader>,
    by_identity: Option<Leader>,
}

#[derive(Clone, Debug, PartialEq)]
struct Leader {
    entry: String,
    iou: f64,
    ani: f64,
    /// The slots of the smaller filter that the other lacks.
    differing: u32,
}

impl Leaders {
    pub(crate) fn add(&mut self, found: &Match, query_magnitude: u32) {
        let Some(estimate) = found
            .estimate
            .filter(|e| found.significant && e.jaccard >= LEAST_JACCARD)
        else {
            return;
        };
        let leader = || Leader {
            entry: found.entry.clone(),
            iou: found.iou,
            ani: estimate.ani,
            differing: query_magnitude.min(found.entry_magnitude) - found.intersection,
        };
        if self.by_iou.as_ref().is_none_or(|best| found.iou > best.iou) {
            self.by_iou = Some(leader());
        }
        let beaten = |best: &Leader| (estimate.ani, found.iou) > (best.ani, best.iou);
        if self.by_identity.as_ref().is_none_or(beaten) {
            self.by_identity = Some(leader());
        }
    }

    /// The closest entry, if it has under half the differences of the one that ranks first.
    pub(crate) fn outranked(&self) -> Option<&str> {
        let (first, closest) = (self.by_iou.as_ref()?, self.by_identity.as_ref()?);
        (2 * closest.differing + FEWEST_SLOTS <= first.differing).then_some(&closest.entry)
    }
}
