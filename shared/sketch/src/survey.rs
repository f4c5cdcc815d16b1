//! What a first pass over the entries finds, and the parameters that follow from it.

use std::collections::BTreeMap;

use crate::signatures::Tally;
use crate::{Overrides, ParameterError, Parameters, Preset};

/// The k that sourmash sketches with unless it is told otherwise.
const SOURMASH_K: u64 = 31;

/// What [`Collection::survey`](crate::Collection::survey) finds in a first pass over the input:
/// enough to choose parameters before anything is sketched.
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
    /// The parameters that `preset` chooses for these entries, with `overrides` applied.
    ///
    /// A sourmash signature is already hashed, so its k can't change and its `scaled` can only
    /// grow. Where there are signatures, [`Preset::Auto`] therefore takes k from them, and a
    /// `scaled` no smaller than theirs.
    ///
    /// Fails if a parameter would be outside its limits.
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
