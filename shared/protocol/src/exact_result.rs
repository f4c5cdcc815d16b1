//! The owner's answer under a scheme that gives every entry's score.

use serde::{Deserialize, Serialize};
use sigdb_database::{ColumnShare, Database, Digest, Labels, PublicInfo};
use sigdb_sketch::{Gate, Parameters, Standard};

use crate::frame::FileHeader;
use crate::note::{QueryDigest, SealedNote};
use crate::pack::{Listing, Pack};
use crate::scheme::{PackShape, SchemeHeader};
use crate::{CompareError, DecryptError, FileKind, FormatError, KeyInfo};

/// What a result repeats of its query.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Echo {
    #[serde(flatten)]
    pub(crate) scheme: SchemeHeader,
    pub(crate) parameters: Parameters,
    pub(crate) query_digest: QueryDigest,
    pub(crate) note: SealedNote,
}

/// What a result says of its database.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct DatabaseFacts {
    database_version: Digest,
    labels: Labels,
    /// The entries in the whole database. A result for one chunk lists fewer.
    entries: usize,
    /// That of its gate, if it has one for the query's parameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    standard: Option<Standard>,
    #[serde(flatten)]
    public_info: PublicInfo,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ResultHeader {
    pub(crate) format: u64,
    #[serde(flatten)]
    pub(crate) echo: Echo,
    #[serde(flatten)]
    database: DatabaseFacts,
    pub(crate) packs: Vec<Pack>,
    /// If the owner publishes columns, each entry's cell under each, or none at all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) metadata: Vec<Vec<String>>,
}

impl ResultHeader {
    fn entries(&self) -> usize {
        let sums = self.packs.iter().map(|pack| pack.shape().sums);
        sums.sum::<usize>()
            .div_ceil(self.echo.parameters.sections().len())
    }

    fn metadata_fits(&self) -> bool {
        let columns = self.database.public_info.published.len();
        let rows = if columns == 0 { 0 } else { self.entries() };
        let fits = |cells: &Vec<String>| [0, columns].contains(&cells.len());
        columns <= PublicInfo::MOST_PUBLISHED
            && self.metadata.len() == rows
            && self.metadata.iter().all(fits)
    }
}

impl FileHeader for ResultHeader {
    const KIND: FileKind = FileKind::Result;

    fn body_len(&self) -> Result<u64, FormatError> {
        let layout = self.echo.scheme.layout();
        let slots = self.echo.parameters.filter_bits();
        let listing = Listing::of(layout, self.database.labels);
        let fits = |PackShape { width, sums }| {
            let most = layout.capacity(slots, width);
            most.is_some_and(|most| (1..=most).contains(&sums))
        };
        let invalid = |reason: &str| Err(FormatError::Header(reason.into()));
        if !self.packs.iter().map(Pack::shape).all(fits) {
            return invalid("a pack's entries don't fit one ciphertext");
        } else if !self.packs.iter().all(|pack| pack.keeps_to(listing)) {
            return invalid("a pack lists its entries in the wrong way for its scheme and labels");
        } else if !self.metadata_fits() {
            return invalid("its metadata doesn't fit its entries and columns");
        }
        Ok(self.packs.len() as u64 * layout.pack_bytes(slots) as u64)
    }
}

/// The owner's answer to a [`Query`](crate::Query), for a whole database or for one chunk of it.
/// [`Self::decrypt`] opens a whole one.
///
/// For each entry it holds the encrypted *intersection*: the number of slots that are set in both
/// the entry's filter and the query's. Each entry's label, its published metadata and its *magnitude*, its own number of set
/// slots, are not encrypted. Filters of [loci](Parameters::has_loci) have two of each.
#[derive(Debug)]
pub struct ExactResult {
    pub(crate) header: ResultHeader,
    /// One ciphertext for each pack.
    pub(crate) body: Vec<u8>,
}

impl ExactResult {
    pub(crate) fn new(
        echo: Echo,
        database: &Database,
        packs: Vec<Pack>,
        metadata: Vec<Vec<String>>,
        body: Vec<u8>,
    ) -> Self {
        let facts = DatabaseFacts {
            database_version: database.version(),
            labels: database.labels(),
            entries: database.entries(),
            standard: database
                .gate()
                .filter(|gate| *gate.parameters() == echo.parameters)
                .map(Gate::standard),
            public_info: database.public_info().clone(),
        };
        let header = ResultHeader {
            format: echo.parameters.format(),
            echo,
            database: facts,
            packs,
            metadata,
        };
        Self { header, body }
    }

    /// Joins the results of a database's chunks, in order, into a whole one.
    ///
    /// Fails with [`CompareError::Parts`] if there are none, if they are of different queries or
    /// versions of the database, or if an entry is missing or repeated.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Result<Self, CompareError> {
        let whole = Self::concatenate(parts)?;
        whole.check_whole().map_err(|_| CompareError::Parts)?;
        Ok(whole)
    }

    /// As [`Self::join`], for parts that needn't make a whole.
    pub(crate) fn concatenate(parts: impl IntoIterator<Item = Self>) -> Result<Self, CompareError> {
        let mut parts = parts.into_iter();
        let mut all = parts.next().ok_or(CompareError::Parts)?;
        for Self { header, body } in parts {
            if header.echo != all.header.echo || header.database != all.header.database {
                return Err(CompareError::Parts);
            }
            all.header.packs.extend(header.packs);
            all.header.metadata.extend(header.metadata);
            all.body.extend(body);
        }
        Ok(all)
    }

    /// Checks that each of the database's entries is here, once, with a sum for each section.
    pub(crate) fn check_whole(&self) -> Result<(), DecryptError> {
        let sections = self.parameters().sections().len();
        let mut sums = self.header.packs.iter().flat_map(Pack::identities);
        let mut entries = Vec::with_capacity(self.entries());
        while let Some(entry) = sums.next() {
            let others = sums.by_ref().take(sections - 1);
            if 1 + others.filter(|&other| other == entry).count() == sections {
                entries.push(entry);
            }
        }
        entries.sort_unstable();
        entries.dedup();
        let found = entries.len();
        let expected = self.header.database.entries.max(self.entries()).max(1);
        (found == expected)
            .then_some(())
            .ok_or(DecryptError::NotWhole { found, expected })
    }

    /// The version of the database that answered.
    pub fn database_version(&self) -> Digest {
        self.header.database.database_version
    }

    /// What that database expects of an isolate, if it says.
    pub fn standard(&self) -> Option<Standard> {
        self.header.database.standard
    }

    /// What the owner says of that database.
    pub fn public_info(&self) -> &PublicInfo {
        &self.header.database.public_info
    }

    /// With only this share of its published columns.
    #[must_use]
    pub fn shared(mut self, share: &ColumnShare) -> Self {
        let header = &mut self.header;
        header.database.public_info = share.public_info.clone();
        header
            .metadata
            .retain(|_| !share.public_info.published.is_empty());
        for cells in &mut header.metadata {
            *cells = share.cells(cells);
        }
        self
    }

    /// The parameters of its query.
    pub fn parameters(&self) -> &Parameters {
        &self.header.echo.parameters
    }

    /// What the result shows of the key that is needed to decrypt it.
    pub fn key(&self) -> KeyInfo {
        self.header.echo.scheme.layout().info()
    }

    /// Whether its entries are labelled by name, or by *handle*: a stand-in that only the owner can
    /// turn back into a name.
    pub fn labels(&self) -> Labels {
        self.header.database.labels
    }

    /// The number of entries that it holds.
    pub fn entries(&self) -> usize {
        self.header.entries()
    }
}
