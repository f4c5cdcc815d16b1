//! Where scores come from.

use serde::Serialize;
use sigdb_api::{Digest, PublicInfo};

/// The database that gave some [`Scores`](crate::Scores), as far as it is known.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Origin {
    /// The querier's own name for its owner, in a search of several. Output then has a column for it.
    pub owner: Option<String>,
    /// Its name at the owner's server.
    pub database: Option<String>,
    /// The version of it that answered.
    pub version: Option<Digest>,
    /// What its owner says of it.
    #[serde(flatten)]
    pub public_info: PublicInfo,
}

/// Two copies of one database give equal scores, whatever their names and versions.
impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        self.owner == other.owner && self.public_info == other.public_info
    }
}

impl Origin {
    /// Whether output says anything of it.
    pub(crate) fn is_told(&self) -> bool {
        *self != Self::default()
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self == other && (&self.database, self.version) == (&other.database, other.version)
    }
}
