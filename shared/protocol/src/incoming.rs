//! The checks of [`Query::check`](crate::Query::check), on a query that arrives in pieces and is
//! not kept.

use sha2::{Digest, Sha256};
use sigdb_database::Database;
use sigdb_sketch::Parameters;

use crate::frame::{self, FileHeader};
use crate::pack::Listing;
use crate::query::QueryHeader;
use crate::scheme::PieceChecker;
use crate::{CompareError, FormatError, Kernel, KeyInfo};

const CHECKSUM: usize = 32;
/// Even the smallest chunk costs two files and a whole pack.
const MOST_CHUNKS_PER_TASK: usize = 64;

/// A query's header, which gives its parameters, scheme and size. Reading it costs next to nothing,
/// so a server can refuse a query before the rest has arrived.
pub struct QueryHead {
    header: QueryHeader,
    digest: [u8; 32],
    /// Where the ciphertexts are in the file.
    body: std::ops::Range<u64>,
}

impl QueryHead {
    /// Reads the header from a query's first bytes. Fails if they are not the start of a query that
    /// this build reads, or don't hold the whole header.
    pub fn parse(start: &[u8]) -> Result<Self, FormatError> {
        let (header, len) = frame::read_header::<QueryHeader>(start)?;
        let body = len as u64..len as u64 + header.body_len()?;
        Ok(Self {
            header,
            digest: Sha256::digest(&start[..len]).into(),
            body,
        })
    }

    /// The parameters that the query was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.header.parameters
    }

    /// What the header shows of the key that encrypted the query.
    pub fn key(&self) -> KeyInfo {
        self.header.scheme.layout().info()
    }

    /// The length of the whole query, in bytes.
    pub fn query_bytes(&self) -> u64 {
        self.body.end + CHECKSUM as u64
    }

    /// The bytes in its result from `database`, [packed](crate::CheckedQuery::packed) or not.
    ///
    /// It errs on the high side, except that it doesn't count the backslashes that JSON puts before
    /// quotes and the like in names. It fails if the database's files can't be listed.
    pub fn result_bytes(
        &self,
        database: &Database,
        packed: bool,
    ) -> Result<u64, sigdb_database::Error> {
        /// More than the keys that a result's header has beyond the query's, and the checksum.
        const FIXED: usize = 512;
        let (layout, slots) = (self.header.scheme.layout(), self.parameters().filter_bits());
        // Each chunk may end in a pack that is not full.
        let per_pack = layout.sums_per_pack(slots, packed);
        let sections = self.parameters().sections().len();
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
        self.header.scheme.layout().uses_hints()
    }

    /// How many of this database's chunks are worth scoring as one task of a job. At least 1.
    pub fn chunks_per_task(&self, database: &Database) -> usize {
        let (layout, slots) = (self.header.scheme.layout(), self.parameters().filter_bits());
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
        let slots = self.parameters().filter_bits();
        Ok(QueryCheck {
            checker: self.header.scheme.layout().checker(slots, kernel)?,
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
    checker: Box<dyn PieceChecker>,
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

        let unit = self.head.header.scheme.layout().piece_unit();
        let mut whole = [&self.partial, &piece[start..end]].concat();
        self.partial = whole.split_off(whole.len() - whole.len() % unit);
        self.checker.update(whole)
    }

    /// Gives the verdict. Fails if the query ended early, doesn't match its checksum, or holds a
    /// bad ciphertext.
    pub fn finish(self) -> Result<(), CompareError> {
        if self.trailer.len() < CHECKSUM {
            return Err(CompareError::Format(FormatError::Truncated));
        } else if self.trailer[..] != self.checksum.finalize()[..] {
            return Err(CompareError::Format(FormatError::Checksum));
        }
        self.checker.finish()
    }
}
