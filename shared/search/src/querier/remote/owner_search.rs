//! One owner's part of a search: which samples it still has to be sent, and sending one.
//!
//! Nothing here or in `flight.rs` decrypts, so what an owner sees can't depend on a decrypted value.

use std::sync::Arc;

use serde_json::{Value, json};
use sigdb_client::record::{Journal, RecordedQuery};
use sigdb_report::count;
use sigdb_sketch::Sketch;

use super::greeting::GreetedOwner;
use super::patience::RetryLimits;
use crate::error::require;
use crate::notices::Examples;
use crate::{ErrorKind, JobId, Key, NoticeKind, Query, Result, State, Status};

/// The refusals of a query that show that no earlier try at it became a job.
const NEVER_ACCEPTED: [&str; 8] = [
    "bad_query",
    "daily_budget",
    "key_reused",
    "parameters",
    "result_too_large",
    "scheme",
    "too_large",
    "total_budget",
];

pub(super) struct OwnerSearch {
    pub(super) owner: GreetedOwner,
    pub(super) sketches: Arc<[Sketch]>,
    /// For each sample, its query once it has one.
    pub(super) asks: Vec<Option<RecordedQuery>>,
    pub(super) journal: Journal,
    /// What a later run must have in common with this one, to take over its queries.
    manner: Value,
    pub(super) charged: usize,
}

impl OwnerSearch {
    pub(super) fn new(owner: GreetedOwner, sketches: Arc<[Sketch]>, manner: Value) -> Self {
        let GreetedOwner {
            remote, connection, ..
        } = &owner;
        let mut journal = remote
            .server
            .journal(&remote.database, &connection.listener);
        journal.offer = Some(owner.offer.clone());
        Self {
            journal,
            asks: sketches.iter().map(|_| None).collect(),
            owner,
            sketches,
            manner,
            charged: 0,
        }
    }

    /// What makes a sample's query the same as an earlier run's.
    ///
    /// The owner sees whether a query is sent anew, so that must follow from the sample's file and not
    /// from its filter. A table's digest covers only the owner's loci, and an assembly's reads gaps
    /// otherwise for loci. So those parameters count too, and a change of them always gives a new query.
    fn question(&self, sample: usize) -> Value {
        let (
            sketch,
            GreetedOwner {
                parameters, offer, ..
            },
        ) = (&self.sketches[sample], &self.owner);
        let chosen = sketch.from_table || *parameters != offer.parameters;
        json!([
            self.manner,
            sketch.name,
            sketch.digest,
            parameters.has_loci(),
            chosen.then_some(parameters)
        ])
    }

    /// Takes over the queries of unfinished runs, and finds out what became of each. If it succeeds,
    /// every query that is left has a job that may yet give a result.
    pub(super) fn resume(&mut self) -> Result<()> {
        for sample in 0..self.asks.len() {
            self.asks[sample] = self.journal.resume(&self.question(sample));
        }
        let absence = self.owner.absence.take();
        if absence.is_none() {
            self.catch_up()?;
        }

        let listener = &self.owner.connection.listener;
        if let Some(first) = self.asks.iter().flatten().min_by_key(|ask| ask.created()) {
            listener.notice(
                NoticeKind::Resumed,
                format_args!(
                    "carrying on from {}, with {} of {} paid for already; to ask afresh, delete {}",
                    first.created().strftime("%Y-%m-%d %H:%M UTC"),
                    self.asks
                        .iter()
                        .flatten()
                        .filter_map(RecordedQuery::job)
                        .count(),
                    count(self.asks.len(), "query", "queries"),
                    first.folder().unwrap_or("".as_ref()).display(),
                ),
            );
        }
        match absence {
            Some(error) if (0..self.asks.len()).all(|sample| self.is_answered(sample)) => {
                let message = format_args!("{error}; its answers are all in the record");
                listener.notice(NoticeKind::Resumed, message);
                Ok(())
            }
            absence => absence.map_or(Ok(()), Err),
        }
    }

    /// Sends again the recorded queries that have no job, and forgets those whose job is dead.
    fn catch_up(&mut self) -> Result<()> {
        let mut dead = Examples::default();
        for sample in 0..self.asks.len() {
            let Some(ask) = self.asks[sample].as_ref().filter(|ask| !ask.is_answered()) else {
                continue;
            };
            let Some(job) = ask.job() else {
                match self.send(sample, self.owner.connection.patience) {
                    Err(error) if self.asks[sample].is_some() => return Err(error),
                    _ => continue,
                }
            };
            if !self.is_alive(job)? {
                self.forget(sample);
                dead.push(&self.sketches[sample].name);
            }
        }
        let GreetedOwner {
            connection,
            database,
            offer,
            ..
        } = &mut self.owner;
        if self.charged > 0 {
            // Only the budget tells whether a query that was sent again had been paid for.
            let before = offer.budget;
            offer.budget = connection.offer(connection.patience, database)?.budget;
            self.charged -= usize::from(offer.budget == before);
        }
        dead.tell(
            &connection.listener,
            NoticeKind::Resumed,
            "sample's earlier job has no result, so it takes a new query",
            "samples' earlier jobs have no result, so they take new queries",
        );
        Ok(())
    }

    fn is_alive(&self, job: JobId) -> Result<bool> {
        let connection = &self.owner.connection;
        match connection.ask(connection.patience, async |client| client.status(job).await) {
            Ok(status) => Ok(status.state == State::Done || !status.state.is_final()),
            Err(error) if error.refusal() == Some("no_job") => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The samples that need a new query. Fails unless the budget covers them all.
    pub(super) fn unasked(&self) -> Result<Vec<usize>> {
        let unasked =
            Vec::from_iter((0..self.asks.len()).filter(|&sample| self.asks[sample].is_none()));
        self.check_budget(unasked.len())?;
        let twice = unasked
            .iter()
            .filter(|&&sample| self.journal.is_asked_elsewhere(&self.question(sample)));
        Examples::from_iter(twice.map(|&sample| &self.sketches[sample].name)).tell(
            &self.owner.connection.listener,
            NoticeKind::Resumed,
            "sample is paid for again, since the sigdb that has its query is still running or suspended",
            "samples are paid for again, since the sigdb that has their queries is still running or suspended",
        );
        Ok(unasked)
    }

    fn check_budget(&self, wanted: usize) -> Result<()> {
        let database = self.owner.database.to_string();
        let Some(budget) = self.owner.offer.budget.filter(|_| wanted > 0) else {
            return Ok(());
        };
        let (left, until_midnight) = (budget.left_today, budget.left_total > 0);
        if left == 0 {
            return Err(ErrorKind::BudgetSpent {
                database,
                until_midnight,
            }
            .into());
        }
        let (total, more) = (
            budget.left_total,
            if wanted < self.asks.len() {
                " more"
            } else {
                ""
            },
        );
        require!(
            wanted <= left as usize,
            "there are {wanted}{more} samples, and your budget for {database} has room for {left} today ({total} in all), so none is sent; give fewer"
        );
        Ok(())
    }

    /// Records a sample's query, and with it a `fresh_key` that nothing else keeps.
    pub(super) fn begin(
        &mut self,
        sample: usize,
        query: Query,
        fresh_key: Option<&Key>,
    ) -> Result<()> {
        let (file, key) = (
            (query.to_bytes()?, query.digest()),
            fresh_key.map(Key::to_json),
        );
        drop(query);
        self.asks[sample] = Some(self.journal.begin(&self.question(sample), key, file));
        Ok(())
    }

    /// Sends a sample's recorded query. One that is refused for good is forgotten.
    pub(super) fn send(&mut self, sample: usize, patience: RetryLimits) -> Result<Status> {
        let GreetedOwner {
            connection,
            database,
            ..
        } = &self.owner;
        let ask = self.asks[sample].as_mut().expect("it has begun");
        match connection.submit(patience, database, ask.unsent().expect("it has no job")) {
            Ok(status) => {
                self.journal
                    .accepted(ask, status.id, &self.sketches[sample].name, database);
                self.charged += 1;
                Ok(status)
            }
            Err(error) => {
                if error
                    .refusal()
                    .is_some_and(|code| NEVER_ACCEPTED.contains(&code))
                {
                    self.forget(sample);
                }
                Err(error)
            }
        }
    }

    pub(super) fn job(&self, sample: usize) -> Option<JobId> {
        self.asks[sample].as_ref()?.job()
    }

    pub(super) fn is_answered(&self, sample: usize) -> bool {
        self.asks[sample]
            .as_ref()
            .is_some_and(RecordedQuery::is_answered)
    }

    pub(super) fn forget(&mut self, sample: usize) {
        self.asks[sample]
            .take()
            .iter()
            .for_each(|ask| self.journal.forget(ask));
    }
}
