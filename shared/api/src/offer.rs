//! What a database offers a querier, and which parameters it answers for.

use std::ops::Deref;

use serde::{Deserialize, Serialize};
use sigdb_database::{Database, Labels};
use sigdb_sketch::{Overrides, Parameters, Strand};

use crate::{DatabaseName, Refusal};

/// The queries that a tenant may still make of a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Budget {
    /// Until midnight UTC.
    pub left_today: u32,
    /// Until the owner resets it.
    pub left_total: u32,
}

impl Budget {
    /// A budget with so much left of each limit. No more is left today than in all.
    pub fn new(left_today: u32, left_total: u32) -> Self {
        Self {
            left_today: left_today.min(left_total),
            left_total,
        }
    }
}

/// The values that a job may ask for in place of a database's own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Allowed {
    /// Lengths of k-mer.
    pub k: Vec<u64>,
    /// Sizes of filter.
    pub filter_bits: Vec<u64>,
    /// Rules for the strand.
    pub strand: Vec<Strand>,
}

/// An owner's settings, as far as they bear on an [`Offer`].
pub trait Allowances {
    /// What they allow for this database, if they name it.
    fn allowed(&self, database: &DatabaseName) -> Option<&Allowed>;
}

impl<T: Deref<Target: Allowances>> Allowances for T {
    fn allowed(&self, database: &DatabaseName) -> Option<&Allowed> {
        (**self).allowed(database)
    }
}

/// The public face of a database.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    /// Its name.
    pub name: DatabaseName,
    /// The number of its entries.
    pub entries: usize,
    /// Whether results show handles or names.
    pub labels: Labels,
    /// Its own parameters.
    pub parameters: Parameters,
    /// The values that a query may have in their place.
    pub allowed: Allowed,
    /// What the tenant who asked has left.
    pub budget: Option<Budget>,
    /// The names of the schemes that it may use.
    pub schemes: Vec<String>,
}

impl Offer {
    /// What the owner's settings offer of this database.
    pub fn new(name: &DatabaseName, database: &Database, config: &impl Allowances) -> Self {
        let allowed = config.allowed(name).filter(|_| database.keeps_sequences());
        Self {
            name: name.clone(),
            entries: database.entries(),
            labels: database.labels(),
            parameters: *database.parameters(),
            allowed: allowed.cloned().unwrap_or_default(),
            budget: None,
            schemes: Vec::new(),
        }
    }

    /// Checks that a query with these parameters is answered. A refusal says what would be.
    pub fn permits(&self, asked: &Parameters) -> Result<(), Refusal> {
        let Allowed {
            k,
            filter_bits,
            strand,
            ..
        } = &self.allowed;
        let mut granted = Overrides::default();
        granted.k = Some(asked.k() as u64).filter(|asked| k.contains(asked));
        granted.filter_bits =
            Some(asked.filter_bits().into()).filter(|asked| filter_bits.contains(asked));
        granted.strand = Some(asked.strand()).filter(|asked| strand.contains(asked));

        let nearest = self.parameters.with(&granted).unwrap_or(self.parameters);
        asked.check_against(&nearest).map_err(|mismatch| {
            let lists = [
                ("k", format!("{k:?}")),
                ("filter_bits", format!("{filter_bits:?}")),
                ("strand", format!("{strand:?}")),
            ];
            let lists = lists
                .iter()
                .filter(|(_, values)| values != "[]")
                .map(|(name, values)| format!("{name} {}", values.to_lowercase()));
            let others = Some(Vec::from_iter(lists).join(", ")).filter(|lists| !lists.is_empty());
            Refusal::Parameters(format!(
                "{mismatch}. {} has {}, and allows in their place {}",
                self.name,
                self.parameters,
                others.as_deref().unwrap_or("nothing else"),
            ))
        })
    }
}
