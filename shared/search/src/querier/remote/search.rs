//! A search of many samples at many owners' servers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::{panic, thread};

use serde_json::json;

use super::answers::OwnerAnswers;
use super::greeting::{ALONE, AMONG_OTHERS, GreetedOwner};
use super::owner_search::OwnerSearch;
use super::{Outcome, Remote, Server, pacing};
use crate::error::require;
use crate::querier::keys::Keys;
use crate::querier::selection::{OpenSamples, Selection};
use crate::{Parameters, Querier, Result, Samples, Scores, Step};

impl Querier {
    /// Searches the database with this name at an owner's server, and gives each sample's scores.
    /// Each sample counts as one query against the budget that the owner gave you.
    ///
    /// Give all your samples to one call, which decrypts only after it has hung up. In a loop of
    /// calls, the owner would see how long each result took to decrypt, and whether that failed,
    /// and by forging results could learn of the samples from that.
    ///
    /// Fails as [`Server::compare`] does, or before anything is sent if the budget can't cover all the
    /// samples or the key's scheme is not allowed. A failure gives no scores, even of other samples:
    /// [`Self::search_all`] gives those too.
    pub fn search_at(
        &self,
        samples: impl Into<Samples>,
        server: &Server,
        database: &str,
    ) -> Result<Vec<Scores>> {
        let mut outcome = self.search_all(samples, &[Remote::new(server.clone(), database)])?;
        outcome.finish();
        let failure = outcome.failures.into_iter().next();
        failure.map_or(Ok(outcome.scores), Err)
    }

    /// As [`Self::search_at`], at any number of owners at once, and with whatever scores can be had.
    /// A job that fails, or an owner that is away or refuses, is one of the [`Outcome`]'s failures.
    ///
    /// Each owner gets queries of its own, under a key of its own. So for several, the querier must be
    /// [`fresh`](Self::fresh), and each needs a [name](Remote::owner) of its own. The call itself fails
    /// only for that, if the samples can't be opened, or if it is [stopped](Self::stop_when).
    pub fn search_all(&self, samples: impl Into<Samples>, remotes: &[Remote]) -> Result<Outcome> {
        let several = remotes.len() > 1;
        if several {
            self.check_apart(remotes)?;
        }
        let samples = samples.into().open(&self.listener)?;
        let limits = if several { AMONG_OTHERS } else { ALONE };
        let owners = side_by_side(remotes, |remote| self.greet(remote, limits));
        let searches = self.sketch_for(owners, &samples);

        let (mut queries, mut order) = (0, HashMap::new());
        for Selection {
            queries: sketches,
            not_judged,
        } in searches.iter().flatten().map(|search| &*search.selection)
        {
            queries += sketches.len();
            let names = sketches.iter().map(|sketch| &sketch.name);
            for name in names.chain(not_judged.iter().map(|scores| &scores.query)) {
                let place = order.len();
                order.entry(name.clone()).or_insert(place);
            }
        }

        let searches = self.fill_cache_for_all(searches);
        let whole = (queries > 1).then(|| Arc::new(self.listener.start(Step::Searching)));
        let answers = side_by_side(searches, |search| {
            let mut search = search?;
            if let Some(whole) = &whole {
                // Each query has three steps: encrypting, sending and comparing.
                let listener = &mut search.owner.connection.listener;
                *listener = listener.within(whole, 1.0 / (3 * queries) as f64);
            }
            let failures = match several {
                true => search.run(self, &Keys::generate(search.owner.scheme)?),
                false => search.run(self, &self.keys.key),
            };
            Ok(OwnerAnswers::hang_up(search, failures))
        });
        drop(whole);
        let outcome = self.decrypt_all(remotes, answers, &order);
        // Finishing an outcome that was stopped would forget results that nobody has seen.
        self.listener.go_on().map(|()| outcome)
    }

    /// Downloads from the owners side by side, as one step.
    fn fill_cache_for_all(&self, searches: Vec<Result<OwnerSearch>>) -> Vec<Result<OwnerSearch>> {
        let owners = searches
            .iter()
            .flatten()
            .filter(|search| search.owner.by_threshold.is_some())
            .count();
        let whole = (owners > 1).then(|| Arc::new(self.listener.start(Step::Downloading)));
        side_by_side(searches, |search| {
            let mut search = search?;
            let own = search.owner.connection.listener.clone();
            if let Some(whole) = &whole {
                search.owner.connection.listener = own.within(whole, 1.0 / owners as f64);
            }
            search.fill_cache()?;
            search.owner.connection.listener = own;
            Ok(search)
        })
    }

    /// Fails if several owners could be told to have one querier, or can't be told apart.
    fn check_apart(&self, remotes: &[Remote]) -> Result<()> {
        require!(
            self.keys.fresh,
            "several owners need a fresh key each, or they could tell that one querier asked them; give no key"
        );
        let (mut names, mut audiences) = (HashSet::new(), HashMap::new());
        for remote in remotes {
            let name = remote.owner.as_deref().unwrap_or_default();
            require!(
                !name.is_empty() && names.insert(name),
                "each of several owners needs a name of its own"
            );
            let twin = audiences
                .insert(remote.server.audience(&remote.database), name)
                .unwrap_or_default();
            require!(
                twin.is_empty(),
                "the owners {twin} and {name} are one database, which would be paid twice; keep one"
            );
        }
        Ok(())
    }

    /// Sketches for every owner in one padded time. If one owner's search ran meanwhile, its pace would show
    /// how long the sketching for another took.
    fn sketch_for(
        &self,
        owners: Vec<Result<GreetedOwner>>,
        samples: &OpenSamples<'_>,
    ) -> Vec<Result<OwnerSearch>> {
        let is_watched = owners.iter().any(Result::is_ok);
        let tables = owners
            .iter()
            .flatten()
            .all(|owner| owner.takes_tables(samples));
        let mut made: Vec<(Parameters, Arc<Selection>)> = Vec::new();
        let mut sketch = |parameters: Parameters| -> Result<_> {
            if let Some((_, sketches)) = made.iter().find(|(other, _)| *other == parameters) {
                return Ok(sketches.clone());
            }
            let sketches = Arc::new(samples.for_owner(&parameters)?);
            made.push((parameters, sketches.clone()));
            Ok(sketches)
        };
        let with_sketches =
            |owner: Result<GreetedOwner>| owner.map(|owner| (sketch(owner.parameters), owner));
        let work = || Vec::from_iter(owners.into_iter().map(with_sketches));
        let sketched = match is_watched {
            true => pacing::padded(&self.listener, tables, work),
            false => work(),
        };

        let key = self.keys.key.info().key_fingerprint;
        let manner = json!([
            "search",
            self.keys.in_record(),
            key.filter(|_| !self.keys.fresh),
            samples.min_count
        ]);
        // Only now may an owner whose sketching failed see its connection close.
        let begin = |(sketches, owner): (Result<_>, _)| {
            Ok(OwnerSearch::new(owner, sketches?, manner.clone()))
        };
        sketched
            .into_iter()
            .map(|sketched| sketched.and_then(begin))
            .collect()
    }
}

/// Does `work` on each item, each on a thread of its own, and gives the outcomes in order.
fn side_by_side<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    thread::scope(|scope| {
        let start = |item| scope.spawn(|| work(item));
        let threads = Vec::from_iter(items.into_iter().map(start));
        let join = |thread: thread::ScopedJoinHandle<'_, U>| {
            thread
                .join()
                .unwrap_or_else(|panic| panic::resume_unwind(panic))
        };
        threads.into_iter().map(join).collect()
    })
}
