//! The choices that decide how sequences become filters.

use std::num::NonZero;

use crate::error::require;
use crate::{Overrides, Parameters, Preset, Result, Split};

/// How sequences are *sketched*: divided into entries, and hashed into filters. The default suits
/// most DNA, since it chooses the [`Parameters`] by the longest entry.
///
/// ```
/// # use sigdb_search as sigdb;
/// let mut sketching = sigdb::Sketching::default();
/// sketching.overrides.k = Some(21);
/// sketching.window = std::num::NonZero::new(10_000);
/// let indexer = sigdb::Indexer::new().sketching(sketching);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sketching {
    /// The rule that chooses the parameters. Without one, a new database follows [`Preset::Auto`].
    pub preset: Option<Preset>,
    /// Values to use in place of those that the rule chooses.
    pub overrides: Overrides,
    /// What makes one entry. Without this, each record of a single file does, or else each file.
    /// Under [`Preset::Outbreak`] it is each file, and in an allele table it is always each row.
    pub entries: Option<Split>,
    /// Makes an entry of every window of this many bases, each half over the one before. A short
    /// query, such as a gene, can then be found with its place in a genome.
    pub window: Option<NonZero<usize>>,
}

impl Sketching {
    /// The parameters of a database that is indexed already, as these choices would change them.
    pub(crate) fn over(&self, stored: &Parameters) -> Result<Parameters> {
        if let Some(preset) = self.preset {
            let of_tables = stored.has_loci() && stored.typical_bases().is_none();
            let (asked, has) = (preset == Preset::Outbreak, stored.has_loci());
            require!(
                of_tables || asked == has,
                "it was {}made with --preset outbreak",
                if has { "" } else { "not " }
            );
        }
        let preset = self.preset.map(Preset::fixed_values).unwrap_or_default();
        Ok(stored.with(&preset)?.with(&self.overrides)?)
    }

    /// As [`Self::over`], for a search, which can't divide the database's entries anew.
    pub(crate) fn for_search(&self, stored: &Parameters) -> Result<Parameters> {
        require!(
            self.entries.is_none() && self.window.is_none(),
            "--entries and --window are for indexing"
        );
        self.over(stored)
    }
}
