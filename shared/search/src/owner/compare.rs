//! The owner's step of a search: scoring a query that it can't read.

use std::fmt;
use std::path::Path;

use sigdb_protocol::{CheckedQuery, CompareError, ExactResult};

use crate::error::require;
use crate::files::{self, Destination};
use crate::notices::Listener;
use crate::{Database, Event, Kernel, Query, Result, ResultSet, Scheme, Step};

/// Answers encrypted queries from one [`Database`], as `sigdb compare` does. It has no private key,
/// and sees neither a query's sequence nor its scores.
///
/// Every answer tells the querier something about the entries, and nothing here counts them: how
/// many to give is for the caller to decide. docs/security.md, in the repository, suggests budgets.
///
/// ```no_run
/// # use sigdb_search as sigdb;
/// sigdb::Owner::open("db")?.compare_file("1.query", "1.result")?;
/// # Ok::<(), sigdb::Error>(())
/// ```
pub struct Owner {
    database: Database,
    allowed: Vec<Scheme>,
    pack: bool,
    exact_distances: bool,
    kernel: Kernel,
    pub(crate) listener: Listener,
}

impl Owner {
    /// An owner who answers queries under the default [`Scheme`], each entry on its own.
    pub fn new(database: Database) -> Self {
        Self {
            database,
            allowed: vec![Scheme::default()],
            pack: false,
            exact_distances: false,
            kernel: Kernel::fastest(),
            listener: Listener::default(),
        }
    }

    /// As [`Self::new`], with the current version of the database at `path`.
    ///
    /// Fails if there is none, or if it is damaged.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Database::open(path.as_ref())?))
    }

    /// Answers queries under these schemes too. A cheating querier learns more under
    /// [`Scheme::Lwe`], and far more under [`Scheme::Bfv`], which masks eight entries together.
    #[must_use]
    pub fn allow(mut self, schemes: impl IntoIterator<Item = Scheme>) -> Self {
        self.allowed.extend(schemes);
        self
    }

    /// Chooses to put many entries in each Paillier ciphertext, for a querier that you trust. Results are
    /// smaller and quicker, but a cheat can read 2,000 slots of one entry's filter from each.
    #[must_use]
    pub fn pack(self, pack: bool) -> Self {
        Self { pack, ..self }
    }

    /// Chooses to answer from a database for outbreaks, for a querier that may read the whole collection.
    /// Its entries are all related, so their exact distances give them away within some dozens of queries.
    #[must_use]
    pub fn exact_distances(self, exact_distances: bool) -> Self {
        Self {
            exact_distances,
            ..self
        }
    }

    /// Chooses the code that does the big-number arithmetic. The default is this processor's fastest.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Has `on_event` told of each [`Notice`](crate::Notice), and of the progress of long steps.
    #[must_use]
    pub fn on_event(self, on_event: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let listener = self.listener.on_event(on_event);
        Self { listener, ..self }
    }

    /// Has a call give up, with no result, soon after `stopped` is true, as a
    /// [querier's](crate::Querier::stop_when) does.
    #[must_use]
    pub fn stop_when(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.stop_when(stopped);
        Self { listener, ..self }
    }

    /// The database that it answers from.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// Scores every entry against a query. Only the key that made the query opens the result.
    ///
    /// Fails if the query's scheme or [exact distances](Self::exact_distances) are not allowed, if it was made for other parameters, if its key
    /// or ciphertexts fail a check, or if the database can't be read.
    pub fn compare(&self, query: Query) -> Result<ResultSet> {
        self.score(&self.check(query)?).map(ResultSet::Exact)
    }

    /// As [`Self::compare`], from the querier's file to the file to send back.
    pub fn compare_file(&self, query: impl AsRef<Path>, result: impl AsRef<Path>) -> Result<()> {
        let destination = Destination::result(result)?;
        let query = files::read(query.as_ref(), |input| self.check(Query::read(input)?))?;
        let result = ResultSet::Exact(self.score(&query)?);
        destination.write(|out| result.write(out))
    }

    pub(crate) fn check(&self, query: Query) -> Result<CheckedQuery> {
        require!(
            self.exact_distances || !self.database.parameters().has_loci(),
            "this database is for outbreaks, and the exact distance to every entry gives the whole collection away; answer by threshold with `sigdb serve`, or if this querier may read it all, give --exact-distances"
        );
        let scheme = query.key().scheme;
        require!(
            self.allowed.contains(&scheme),
            "this query is under {scheme}, where a cheating querier learns more; to answer it, give --allow-scheme {scheme}"
        );
        let matching = query.parameters().check_against(self.database.parameters());
        matching.map_err(CompareError::Mismatch)?;
        Ok(query.check(self.kernel)?.packed(self.pack))
    }

    pub(crate) fn score(&self, query: &CheckedQuery) -> Result<ExactResult> {
        Ok(query.compare(&self.database, &self.listener.start(Step::Comparing))?)
    }
}

impl fmt::Debug for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owner")
            .field("version", &self.database.version())
            .field("allowed", &self.allowed)
            .field("pack", &self.pack)
            .field("exact_distances", &self.exact_distances)
            .finish_non_exhaustive()
    }
}
