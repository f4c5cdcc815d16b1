//! A search of many samples at many owners' servers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;
use std::{panic, thread};

use serde_json::json;
use sigdb_client::record::{Journal, RecordedQuery};
use sigdb_sketch::Sketch;

use super::pacing;
use super::{
    Outcome, Remote, greeting::GreetedOwner, owner_search::OwnerSearch, patience::RetryLimits,
    pending,
};
use crate::error::require;
use crate::querier::selection::OpenSamples;
use crate::{Error, Key, NoticeKind, Parameters, Querier, Result, Samples, Scores, Server, Step};

/// For an owner among others, whose scores wait for it. It doesn't depend on how those fare, or the
/// owner could tell that from when the querier gives up.
const AMONG_OTHERS: RetryLimits = RetryLimits {
    silent: Duration::from_secs(120),
    outage: Duration::from_secs(120),
    stalled: Duration::from_secs(300),
    ..RetryLimits::AT_STAKE
};

/// For the first greeting of such an owner, which the others' queries wait for.
const HURRIED: RetryLimits = RetryLimits {
    outage: Duration::from_secs(2),
    stalled: Duration::from_secs(5),
    ..RetryLimits::AT_FIRST
};

/// For its second, when the others are done.
const ONCE_MORE: RetryLimits = RetryLimits {
    stalled: AMONG_OTHERS.stalled,
    ..RetryLimits::AT_FIRST
};

/// What is left of an owner's errand once it has hung up.
#[derive(Default)]
pub(super) struct OwnerAnswers {
    pub(super) failures: Vec<Error>,
    /// Each query, with its sample's name.
    pub(super) asks: Vec<(String, RecordedQuery)>,
    pub(super) journal: Option<Journal>,
    pub(super) charged: usize,
}

impl From<Error> for OwnerAnswers {
    fn from(error: Error) -> Self {
        let failures = vec![error];
        Self {
            failures,
            ..Self::default()
        }
    }
}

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
        self.check_apart(remotes)?;
        let samples = samples.into().open(&self.listener)?;
        let several = remotes.len() > 1;
        let patience = if several {
            HURRIED
        } else {
            RetryLimits::AT_FIRST
        };
        // An owner that is away now may be back by the time that the others are done.
        let may_be_back = |error: &Error| several && pending::is_away(error);
        let greet = |remote| self.greet(remote, patience, |error| !may_be_back(error));
        let greeted = side_by_side(remotes, greet);
        let mut away = Vec::new();
        for (place, owner) in greeted.iter().enumerate() {
            if let Some(error) = owner.as_ref().err().filter(|error| may_be_back(error)) {
                let message = format_args!("{error}; it is asked again after the others");
                remotes[place]
                    .in_notices(&self.listener)
                    .notice(NoticeKind::Retrying, message);
                away.push(place);
            }
        }
        let mut order = HashMap::new();
        let mut hauls = self.run_errands(greeted, &samples, several, &mut order);

        let greet_again = |&place: &usize| self.greet(&remotes[place], ONCE_MORE, |_| true);
        let late = self.run_errands(
            side_by_side(&away, greet_again),
            &samples,
            several,
            &mut order,
        );
        for (place, haul) in away.into_iter().zip(late) {
            hauls[place] = haul;
        }
        let outcome = self.decrypt_all(remotes, hauls, &order);
        // Finishing an outcome that was stopped would forget results that nobody has seen.
        self.listener.go_on().map(|()| outcome)
    }

    fn check_apart(&self, remotes: &[Remote]) -> Result<()> {
        let several = remotes.len() > 1;
        require!(
            !several || self.keys.fresh,
            "several owners need a fresh key each, or they could tell that one querier asked them; give no key"
        );
        let (mut names, mut audiences) = (HashSet::new(), HashMap::new());
        for Remote {
            owner,
            server,
            database,
        } in remotes.iter().filter(|_| several)
        {
            let name = owner.as_deref().unwrap_or_default();
            require!(
                !name.is_empty() && names.insert(name),
                "each of several owners needs a name of its own"
            );
            let twin = audiences
                .insert(server.audience(database), name)
                .unwrap_or_default();
            require!(
                twin.is_empty(),
                "the owners {twin} and {name} are one database, which would be paid twice; keep one"
            );
        }
        Ok(())
    }

    /// Gives each owner's haul. `order` gets the place of each sample's name.
    fn run_errands(
        &self,
        owners: Vec<Result<GreetedOwner>>,
        samples: &OpenSamples<'_>,
        several: bool,
        order: &mut HashMap<String, usize>,
    ) -> Vec<OwnerAnswers> {
        let key = self
            .keys
            .first()
            .info()
            .key_fingerprint
            .filter(|_| !self.keys.fresh);
        let manner = json!(["search", self.keys.schemes(), key, samples.min_count]);
        let errands = self.sketch_for(owners, samples).into_iter();
        let errands = Vec::from_iter(errands.map(|ready| {
            ready.map(|(owner, sketches)| OwnerSearch::new(owner, sketches, manner.clone()))
        }));
        let sketches = errands
            .iter()
            .flatten()
            .flat_map(|errand| errand.sketches.iter());
        for sketch in sketches.clone() {
            let place = order.len();
            order.entry(sketch.name.clone()).or_insert(place);
        }

        let queries = sketches.count();
        let whole = (queries > 1).then(|| Arc::new(self.listener.start(Step::Searching)));
        let run = |errand: Result<OwnerSearch>| {
            let mut errand = errand?;
            let connection = &mut errand.owner.connection;
            if let Some(whole) = &whole {
                // Each query has three steps: encrypting, sending and comparing.
                connection.listener = connection
                    .listener
                    .within(whole, 1.0 / (3 * queries) as f64);
            }
            let failures = if several {
                connection.patience = AMONG_OTHERS;
                errand.run(self, &Key::generate(errand.owner.scheme, None)?)
            } else {
                errand.run(self, self.keys.to_ask(errand.owner.scheme)?)
            };
            // The connection is dropped here, so that the owner sees nothing of the decryption.
            let named = errand.sketches.iter().zip(errand.asks);
            Ok(OwnerAnswers {
                failures,
                asks: named
                    .filter_map(|(sketch, ask)| Some((sketch.name.clone(), ask?)))
                    .collect(),
                journal: Some(errand.journal),
                charged: errand.charged,
            })
        };
        side_by_side(errands, |errand| {
            run(errand).unwrap_or_else(|error: Error| error.into())
        })
    }

    /// Sketches for every owner in one padded time. If one's errand ran meanwhile, its pace would show
    /// how long the sketching for another took.
    fn sketch_for(
        &self,
        owners: Vec<Result<GreetedOwner>>,
        samples: &OpenSamples<'_>,
    ) -> Vec<Result<(GreetedOwner, Arc<[Sketch]>)>> {
        let is_watched = owners.iter().any(Result::is_ok);
        let mut made: Vec<(Parameters, Arc<[Sketch]>)> = Vec::new();
        let sketch = |owner: Result<GreetedOwner>| {
            let owner = owner?;
            if let Some((_, sketches)) = made.iter().find(|(other, _)| *other == owner.parameters) {
                return Ok((owner, Ok(sketches.clone())));
            }
            let sketches = samples.for_owner(&owner.parameters).map(Arc::<[_]>::from);
            made.extend(
                sketches
                    .iter()
                    .map(|sketches| (owner.parameters, sketches.clone())),
            );
            Ok((owner, sketches))
        };
        let work = || Vec::from_iter(owners.into_iter().map(sketch));
        let sketched: Vec<Result<_>> = if is_watched {
            pacing::padded(&self.listener, work)
        } else {
            work()
        };
        // Only now may an owner whose sketching failed see its connection close.
        let unwrap = |(owner, sketches): (_, Result<_>)| Ok((owner, sketches?));
        sketched
            .into_iter()
            .map(|sketched| sketched.and_then(unwrap))
            .collect()
    }
}

/// An error that names its `samples`, unless they are `all` that were given.
pub(super) fn of_samples(error: Error, samples: &[&str], all: usize) -> Error {
    match samples {
        _ if samples.len() == all => error,
        [sample] => error.about(format_args!("sample {sample}")),
        _ => error.about(format_args!(
            "{} samples ({})",
            samples.len(),
            samples.join(", ")
        )),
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
