//! The checks of [`Query::check`](crate::Query::check), on a query that arrives in pieces and is
//! not kept.

use sha2::{Digest, Sha256};
use sigdb_database::Database;
use sigdb_sketch::Parameters;

use crate::frame::{self, EitherHeader};
use crate::pack::Listing;
use crate::query::QueryHeader;
use crate::scheme::PieceChecker;
use crate::{CompareError, FormatError, Kernel, LockPlan, SearchScheme, ThresholdHeader};

const CHECKSUM: usize = 32;
/// Even the smallest chunk costs two files and a whole pack.
const MOST_CHUNKS_PER_TASK: usize = 64;

/// A query's header, which gives its parameters, scheme and size. Reading it costs next to nothing,
/// so a server can refuse a query before the rest has arrived.
pub struct QueryHead {
    header: EitherHeader<QueryHeader, ThresholdHeader>,
    digest: [u8; 32],
    /// Where the ciphertexts are in the file.
    body: std::ops::Range<u64>,
}

impl QueryHead {
    /// Reads the header from a query's first bytes. Fails if they are not the start of a query that
    /// this build reads, or don't hold the whole header.
    pub fn parse(start: &[u8]) -> Result<Self, FormatError> {
        let (header, len) = frame::read_header(start)?;
        let body = len as u64..len as u64 + header.body_len()?;
        Ok(Self {
            header,
            digest: Sha256::digest(&start[..len]).into(),
            body,
        })
    }

    /// The parameters that the query was made for. A query by threshold names its gate instead.
    pub fn parameters(&self) -> Option<&Parameters> {
        self.exact().map(|header| &header.parameters)
    }

    /// Its header, if it is under the scheme `threshold`.
    pub fn threshold(&self) -> Option<&ThresholdHeader> {
        match &self.header {
            EitherHeader::Exact(_) => None,
            EitherHeader::Threshold(header) => Some(header),
        }
    }

    fn exact(&self) -> Option<&QueryHeader> {
        match &self.header {
            EitherHeader::Exact(header) => Some(header),
            EitherHeader::Threshold(_) => None,
        }
    }

    /// The scheme that it is under.
    pub fn scheme(&self) -> SearchScheme {
        let exact =
            |header: &QueryHeader| SearchScheme::Exact(header.scheme.layout().info().scheme);
        self.exact().map_or(SearchScheme::Threshold, exact)
    }

    /// The length of the whole query, in bytes.
    pub fn query_bytes(&self) -> u64 {
        self.body.end + CHECKSUM as u64
    }

    /// The bytes in its result from `database`, [packed](crate::CheckedQuery::packed) or not.
    ///
    /// It errs on the high side, except that it doesn't count the backslashes that JSON puts before
    /// quotes and the like in names. Under `threshold` it is 0, since the size was checked before the permit. It fails if the database's files can't be listed.
    pub fn result_bytes(
        &self,
        database: &Database,
        packed: bool,
    ) -> Result<u64, sigdb_database::Error> {
        /// More than the keys that a result's header has beyond the query's, and the checksum.
        const FIXED: usize = 512;
        let Some(QueryHeader {
            scheme, parameters, ..
        }) = self.exact()
        else {
            return Ok(0);
        };
        let (layout, slots) = (scheme.layout(), parameters.filter_bits());
        // Each chunk may end in a pack that is not full.
        let per_pack = layout.sums_per_pack(slots, packed);
        let sections = parameters.sections().len();
        let sums = database.entries() * sections;
        let packs = (sums + database.chunks() * (per_pack - 1)) / per_pack;

        let listing = Listing::of(layout, database.labels());
        let (pack, entry) = listing.overheads(slots);
        let labels = match listing {
            Listing::Plain(_) => database.label_bytes()? * sections as u64,
            Listing::Compact => 0,
        };
        let unlabelled = FIXED + packs * (pack + layout.pack_bytes(slots)) + sums * entry;
        let public_info = serde_json::to_vec(database.public_info()).map_or(0, |json| json.len());
        Ok(self.body.start
            + (unlabelled + public_info) as u64
            + labels
            + database.published_bytes())
    }

    /// Whether its scheme is quicker with the entries' [hints](sigdb_database::Hinting).
    pub fn uses_hints(&self) -> bool {
        self.exact()
            .is_some_and(|header| header.scheme.layout().uses_hints())
    }

    /// How many of this database's chunks are worth scoring as one task of a job. At least 1.
    pub fn chunks_per_task(&self, database: &Database) -> usize {
        let Some(header) = self.exact() else {
            return LockPlan::chunks_per_task(database);
        };
        let (layout, slots) = (header.scheme.layout(), header.parameters.filter_bits());
        let entries = layout.entries_per_task(slots, database.has_hints());
        let chunks = entries / database.entries().div_ceil(database.chunks());
        chunks.clamp(1, MOST_CHUNKS_PER_TASK)
    }

    /// The header's SHA-256. Every header holds a fresh random value, so this tells queries apart,
    /// even two of one sequence.
    pub fn digest(&self) -> [u8; 32] {
        self.digest
    }

    /// Starts checking the query. Give the [`QueryCheck`] all of its bytes, the header included.
    ///
    /// Fails if the header's public key is unsound.
    pub fn check(self, kernel: Kernel) -> Result<QueryCheck, CompareError> {
        let checker = |header: &QueryHeader| {
            let layout = header.scheme.layout();
            let checker = layout.checker(header.parameters.filter_bits(), kernel);
            checker.map(|checker| (checker, layout.piece_unit()))
        };
        Ok(QueryCheck {
            checker: self.exact().map(checker).transpose()?,
            head: self,
            seen: 0,
            checksum: Sha256::new(),
            partial: Vec::new(),
            trailer: Vec::new(),
        })
    }
}

/// Checks a query piece by piece, without keeping it. Call [`Self::update`] with each piece in
/// order, then [`Self::finish`].
pub struct QueryCheck {
    head: QueryHead,
    /// With the bytes in each ciphertext. Any bytes will do for a query by threshold.
    checker: Option<(Box<dyn PieceChecker>, usize)>,
    seen: u64,
    checksum: Sha256,
    /// The start of a ciphertext that the last piece ended in.
    partial: Vec<u8>,
    trailer: Vec<u8>,
}

impl QueryCheck {
    /// Checks the next piece, of any length. Fails if the query runs past its stated length. A bad
    /// ciphertext may be refused here, or only by [`Self::finish`].
    pub fn update(&mut self, piece: &[u8]) -> Result<(), CompareError> {
        let within =
            |offset: u64| offset.saturating_sub(self.seen).min(piece.len() as u64) as usize;
        let (start, end) = (within(self.head.body.start), within(self.head.body.end));
        self.seen += piece.len() as u64;
        if self.seen > self.head.query_bytes() {
            return Err(CompareError::Format(FormatError::Checksum));
        }
        self.checksum.update(&piece[..end]);
        self.trailer.extend_from_slice(&piece[end..]);

        let Some((checker, unit)) = &mut self.checker else {
            return Ok(());
        };
        let mut whole = [&self.partial, &piece[start..end]].concat();
        self.partial = whole.split_off(whole.len() - whole.len() % *unit);
        checker.update(whole)
    }

    /// Gives the verdict. Fails if the query ended early, doesn't match its checksum, or holds a
    /// bad ciphertext.
    pub fn finish(self) -> Result<(), CompareError> {
        if self.trailer.len() < CHECKSUM {
            return Err(CompareError::Format(FormatError::Truncated));
        } else if self.trailer[..] != self.checksum.finalize()[..] {
            return Err(CompareError::Format(FormatError::Checksum));
        }
        self.checker.map_or(Ok(()), |(checker, _)| checker.finish())
    }
}
