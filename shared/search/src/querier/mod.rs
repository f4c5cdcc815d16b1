//! The querier, and its two steps: encrypting a sample, and decrypting a result.
//!
//! `local.rs` strings them into a search on one machine, `by_files.rs` reads and writes their files,
//! and `remote/` searches at owners' servers. `threshold.rs` opens the entries that are near.

mod by_files;
mod keys;
mod local;
mod remote;
mod samples;
mod selection;
mod threshold;

pub use remote::{Outcome, Remote, Server};
pub use samples::Samples;
use sigdb_protocol::ExactResult;
use sigdb_sketch::{Comparison, Sketch};

use crate::error::{require, unusable};
use crate::notices::Listener;
use crate::notices::scores::{ScoreNotices, tell_reach};
use crate::querier::keys::Keys;
use crate::report::View;
use crate::{
    Event, Kernel, Key, NoticeKind, Parameters, Query, Result, ResultSet, Scheme, Scores,
    SearchScheme, Sketching, Step,
};

/// The party that has samples and a private key. It encrypts queries, and decrypts their results.
///
/// A call that takes [`Samples`] makes one query of each, and leaves out with a
/// [`Notice`](crate::Notice) those that are empty or too short. It fails if they can't be read, or
/// with [`ErrorKind::NoQuery`](crate::ErrorKind::NoQuery) if none is left.
#[derive(Debug)]
pub struct Querier {
    keys: Keys,
    view: View,
    sketching: Sketching,
    loci: Vec<String>,
    kernel: Kernel,
    listener: Listener,
    score_notices: ScoreNotices,
}

impl Querier {
    /// A querier with this private key, and so with its [`Scheme`], or with `threshold` at a server that answers only that.
    /// If a result is to be decrypted by a later run, keep the key with [`files::create_key`](crate::files::create_key).
    pub fn new(key: Key) -> Self {
        Self::with(Keys::given(key, None))
    }

    /// A querier with a fresh key, which lasts as long as it does. It uses the fastest scheme, LWE, or for outbreaks
    /// `threshold` at a server that answers only that. A server that offers neither needs [`Self::fresh_under`].
    ///
    /// Fails if no key can be made.
    pub fn fresh() -> Result<Self> {
        Keys::fresh(None).map(Self::with)
    }

    /// As [`Self::fresh`], under this scheme and no other.
    pub fn fresh_under(scheme: Scheme) -> Result<Self> {
        Self::choosing(None, Some(SearchScheme::Exact(scheme)))
    }

    /// A querier with this key or else fresh ones, and under this scheme alone or else as [`Self::new`] and [`Self::fresh`] choose.
    ///
    /// Under `threshold` only the entries within a radius open. The radius is the [view's](Self::view) greatest distance,
    /// or else the owner's: 10 on this machine, and at most 50. Such a querier makes no queries for files.
    ///
    /// Fails if the key is for another scheme with keys, or if no key can be made.
    pub fn choosing(key: Option<Key>, scheme: Option<SearchScheme>) -> Result<Self> {
        let Some(key) = key else {
            return Keys::fresh(scheme).map(Self::with);
        };
        let own = key.info().scheme;
        if let Some(SearchScheme::Exact(asked)) = scheme {
            require!(
                asked == own,
                "this is a {own} key, but the scheme {asked} is asked for"
            );
        }
        Ok(Self::with(Keys::given(key, scheme)))
    }

    fn with(keys: Keys) -> Self {
        Self {
            keys,
            view: View::default(),
            sketching: Sketching::default(),
            loci: Vec::new(),
            kernel: Kernel::fastest(),
            listener: Listener::default(),
            score_notices: ScoreNotices::default(),
        }
    }

    /// Chooses how sequence files are indexed for [`Self::search`], and asks a server for other
    /// parameters than its database's own. A search fails if they can't be had.
    #[must_use]
    pub fn sketching(self, sketching: Sketching) -> Self {
        Self { sketching, ..self }
    }

    /// Chooses the [loci](crate::Indexer::loci) of an allele table that [`Self::search`] indexes. A database has its own.
    #[must_use]
    pub fn loci(mut self, titles: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.loci = titles.into_iter().map(Into::into).collect();
        self
    }

    /// Chooses to keep in each [`Scores`] only the matches that this view shows, such as the best
    /// ten. By default all are kept, which takes some 150 MB for a million entries.
    ///
    /// A search fails, before anything is sent, if the view [doesn't suit](View::check) the database.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self { view, ..self }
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

    /// Has a call give up with [`ErrorKind::Stopped`](crate::ErrorKind::Stopped) soon after `stopped`
    /// is first true, and every later call too. That is asked often, and from any thread. With a
    /// [`Record`](crate::Record), a search at a server then carries on when it is repeated.
    ///
    /// An owner sees when you stop, so don't let that depend on a notice or a score.
    #[must_use]
    pub fn stop_when(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.stop_when(stopped);
        Self { listener, ..self }
    }

    /// Makes the queries for a database with these parameters, for an [`Owner`](crate::Owner) to compare. Each
    /// is encrypted when the iterator comes to it, since a genome's takes from 5 to hundreds of MB.
    pub fn encrypt<'a, S: Into<Samples>>(
        &'a self,
        samples: S,
        parameters: &Parameters,
    ) -> Result<impl Iterator<Item = Result<Query>> + use<'a, S>> {
        self.require_exact()?;
        let sketches = samples
            .into()
            .open(&self.listener)?
            .for_owner(parameters)?
            .queries;
        Ok(self.encrypt_each(*parameters, sketches))
    }

    /// Opens the result of one of this key's queries. One by threshold also needs the files that
    /// [`Server::result`] has put in the [`Cache`](crate::Cache).
    ///
    /// Fails if it is for another key, is not whole, or can't be a true answer. Don't let the owner
    /// see whether it did, by asking again or otherwise: a forged result can be made to fail for
    /// some samples and not for others.
    pub fn decrypt(&self, result: &ResultSet) -> Result<Scores> {
        match result {
            ResultSet::Exact(result) => self.decrypt_with(&self.keys.key, &self.view, result, &[]),
            ResultSet::Locked(result) => {
                let scores = self
                    .open_all(&[(result, &self.keys.key)], &self.view)?
                    .remove(0)?;
                tell_reach(&[&scores], &self.view, &self.listener);
                Ok(scores)
            }
        }
    }

    /// Fails for a querier by threshold, which must not make a query under another scheme in its place.
    fn require_exact(&self) -> Result<()> {
        require!(
            self.keys.only != Some(SearchScheme::Threshold),
            "the scheme threshold takes several steps, so it needs a server, and no query can be made for a file"
        );
        Ok(())
    }

    fn decrypt_with(
        &self,
        key: &Key,
        view: &View,
        result: &ExactResult,
        by_records: &[Comparison],
    ) -> Result<Scores> {
        view.check(result.parameters()).map_err(unusable)?;
        self.listener.go_on()?;
        let step = self.listener.start(Step::Decrypting);
        let scores = Scores::decrypt(view, result, key, self.kernel, &step, by_records)?;
        drop(step);
        self.score_notices.advise(&scores, view, &self.listener);
        Ok(scores)
    }

    fn encrypt_each(
        &self,
        parameters: Parameters,
        sketches: Vec<Sketch>,
    ) -> impl Iterator<Item = Result<Query>> {
        let (key, listener) = (&self.keys.key, &self.listener);
        sketches
            .into_iter()
            .map(move |sketch| self.encrypt_one(key, &parameters, &sketch, listener))
    }

    fn encrypt_one(
        &self,
        key: &Key,
        parameters: &Parameters,
        sketch: &Sketch,
        listener: &Listener,
    ) -> Result<Query> {
        listener.go_on()?;
        if !key.encrypts_fast() {
            listener.notice(
                NoticeKind::SlowKey,
                "this key's primes rule out the fast way to encrypt; one from `sigdb keygen` is over ten times as fast",
            );
        }
        let meter = listener.start(Step::Encrypting);
        let query = Query::encrypt(key, parameters, sketch, self.kernel, &meter);
        Ok(query?)
    }
}
