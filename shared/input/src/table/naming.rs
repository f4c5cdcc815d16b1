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

    /// Whether some alleles are numbered and some hashed. A few 32-bit hashes in a thousand are small
    /// enough to pass for numbers, so among those it takes more.
    pub(super) fn is_mixed(&self) -> bool {
        let numbered = self.0.get(&Naming::Numbered).copied().unwrap_or(0);
        let by_chance = match self.usual() {
            Some(Naming::Decimal | Naming::Hex(8)) => 2 + self.calls() / 50,
            _ => 0,
        };
        numbered > by_chance && numbered < self.calls()
    }
}
