//! What a first pass over the entries finds, and the parameters that follow from it.

use std::collections::BTreeMap;

use crate::signatures::Tally;
use crate::{Overrides, ParameterError, Parameters, Preset};

/// The k that sourmash sketches with unless it is told otherwise.
const SOURMASH_K: u64 = 31;

/// The size of a collection.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Survey {
    /// The number of entries.
    pub entries: u64,
    /// The bases in the longest of them.
    pub longest: u64,
    pub(crate) signatures: BTreeMap<u64, Tally>,
}

impl Survey {
    /// The preset's parameters for these entries. A signature's k can't change and its `scaled`
    /// can only grow, so where there are signatures those two follow them.
    pub fn parameters(
        &self,
        preset: Preset,
        overrides: &Overrides,
    ) -> Result<Parameters, ParameterError> {
        let mut overrides = *overrides;
        if preset == Preset::Auto && !self.signatures.is_empty() {
            let usual = preset.parameters(self.longest, &overrides)?;
            let rank = |&(&k, tally): &(&u64, &Tally)| {
                (
                    Some(k) == overrides.k,
                    tally.sketches,
                    k == usual.k() as u64,
                    k == SOURMASH_K,
                )
            };
            if let Some((&k, tally)) = self.signatures.iter().max_by_key(rank) {
                overrides.k.get_or_insert(k);
                overrides
                    .scaled
                    .get_or_insert(usual.scaled().max(tally.scaled));
            }
        }
        preset.parameters(self.longest, &overrides)
    }
}
