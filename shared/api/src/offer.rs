//! What a database offers a querier, and which parameters it answers for.

use serde::{Deserialize, Serialize};
use sigdb_sketch::{Overrides, ParameterError, Parameters, Strand};

use crate::{DatabaseName, Labels, PublicInfo, Refusal, ThresholdTerms};

/// How many more queries a tenant (a querier's account) may make of one database. Every answer
/// tells something about the entries, so the owner limits their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Budget {
    /// The queries left until midnight UTC, when the daily count starts again.
    pub left_today: u32,
    /// The queries left in all, until the owner resets the count.
    pub left_total: u32,
}

impl Budget {
    /// A budget with so many queries left. `left_today` is lowered to `left_total` if it is larger.
    pub fn new(left_today: u32, left_total: u32) -> Self {
        Self {
            left_today: left_today.min(left_total),
            left_total,
        }
    }
}

/// The parameters that a query may use in place of a database's own. The owner then makes its
/// entries' filters anew to match. An empty list allows only the database's value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Allowed {
    /// Lengths of k-mer, the run of DNA letters that is hashed into a filter.
    pub k: Vec<u64>,
    /// Sizes of filter, in slots (bits).
    pub filter_bits: Vec<u64>,
    /// Rules for whether DNA's two strands, which spell one sequence in two ways, count as the
    /// same.
    pub strand: Vec<Strand>,
}

/// What a server tells a querier about one database: all that is needed to make a query for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    /// The name by which to search it.
    pub name: DatabaseName,
    /// The number of its entries: the sequences that each get a row of scores.
    pub entries: usize,
    /// Whether results label entries by name, or by *handle*: a stand-in that hides the name.
    pub labels: Labels,
    /// Its description and contact, and the columns of metadata that its results have.
    #[serde(flatten)]
    pub public_info: PublicInfo,
    /// The settings by which its sequences were hashed into filters (bit vectors). A query must be
    /// made with the same, except as `allowed` says.
    pub parameters: Parameters,
    /// For a database of allele tables, the names of its loci, which `parameters` are sent without.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    locus_names: Vec<String>,
    /// The other values that a query may use for some of those settings.
    pub allowed: Allowed,
    /// The queries that the tenant who asked may still make of it.
    pub budget: Option<Budget>,
    /// The encryption schemes that this tenant may use, by name, such as `paillier`.
    pub schemes: Vec<String>,
    /// The terms of the scheme `threshold`, if that is among them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub threshold: Option<ThresholdTerms>,
    /// The most jobs that this tenant may have under way at once.
    pub jobs_in_flight: Option<u32>,
}

impl Offer {
    /// An offer that allows no other parameters. What depends on the tenant, such as `budget`, is
    /// left empty.
    pub fn new(
        name: DatabaseName,
        entries: usize,
        labels: Labels,
        public_info: PublicInfo,
        parameters: Parameters,
    ) -> Self {
        Self {
            name,
            entries,
            labels,
            public_info,
            parameters,
            locus_names: parameters.locus_names().unwrap_or_default().to_vec(),
            allowed: Allowed::default(),
            budget: None,
            schemes: Vec::new(),
            threshold: None,
            jobs_in_flight: None,
        }
    }

    /// An offer that was read from JSON, with [the loci's names](Parameters::locus_names) put back in
    /// its parameters. Fails if they don't belong together.
    pub fn received(self) -> Result<Self, ParameterError> {
        let parameters = self.parameters.with_locus_names(&self.locus_names)?;
        Ok(Self { parameters, ..self })
    }

    /// Checks that the tenant may use the scheme with this name here, and otherwise says why not.
    pub fn allows(&self, scheme: &str) -> Result<(), Refusal> {
        if self.schemes.iter().any(|offered| offered == scheme) {
            return Ok(());
        }
        let is_exact = |offered: &String| offered != "threshold";
        let asks_exact = scheme != "threshold";
        Err(match (self.parameters.has_loci(), &self.threshold) {
            (false, _) if !asks_exact => Refusal::NotForOutbreaks,
            (true, _) if asks_exact && self.schemes.iter().any(is_exact) => {
                Refusal::Scheme(scheme.into())
            }
            (true, Some(_)) => Refusal::OnlyThreshold(scheme.into()),
            (true, None) => Refusal::NoCommitments,
            (false, _) => Refusal::Scheme(scheme.into()),
        })
    }

    /// Checks that each of these parameters is the database's own or an allowed one. If not, it
    /// fails with [`Refusal::Parameters`], which lists the values that would do.
    pub fn permits(&self, asked: &Parameters) -> Result<(), Refusal> {
        let (k, filter_bits) = (&self.allowed.k, &self.allowed.filter_bits);
        let strand = &self.allowed.strand;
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
