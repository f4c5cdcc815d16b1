//! How a table writes its alleles, judged by how most of them are written.

use std::collections::BTreeMap;

use sigdb_sketch::Naming;

/// How many calls are written in each way.
#[derive(Default)]
pub(super) struct Namings(BTreeMap<Naming, u64>);

impl Namings {
    pub(super) fn add(&mut self, naming: Naming) {
        *self.0.entry(naming).or_default() += 1;
    }

    pub(super) fn add_all(&mut self, others: Self) {
        for (naming, calls) in others.0 {
            *self.0.entry(naming).or_default() += calls;
        }
    }

    pub(super) fn calls(&self) -> u64 {
        self.0.values().sum()
    }

    pub(super) fn usual(&self) -> Option<Naming> {
        self.0.keys().copied().max_by_key(|naming| self.0[naming])
    }
}
