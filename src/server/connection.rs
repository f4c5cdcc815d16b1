//! The requests of one call to a server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use sigdb_api::{DatabaseName, Refusal};
use sigdb_client::{Client, ClientError};
use tokio::runtime::Runtime;

use crate::error::About;
use crate::event::Listener;
use crate::{
    ErrorKind, JobId, NoticeKind, Offer, Parameters, Query, Result, ResultSet, Scheme, Sketching,
    State, Status, Step,
};

/// How long to keep trying, once the server has been seen to work and something is at stake.
const PATIENCE: Duration = Duration::from_secs(600);

/// A client whose calls wait for their answers, and report progress meanwhile.
///
/// Its socket stays open until it is dropped, so drop it before decrypting anything. The owner
/// would otherwise see how long a forged result took to decrypt or to fail, and read slots from that.
pub(crate) struct Connection<'a> {
    runtime: Runtime,
    /// It tries once, so that a wrong URL is told at once.
    client: Client,
    listener: &'a Listener,
}

impl<'a> Connection<'a> {
    pub(super) fn new(client: Client, listener: &'a Listener) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        Ok(Self {
            runtime,
            client,
            listener,
        })
    }

    /// Makes a request, once.
    pub(super) fn ask<T>(
        &self,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T> {
        Ok(self.runtime.block_on(request(&self.client))?)
    }

    /// Makes a request, and again while the server is away or busy.
    fn insist<T>(&self, request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>) -> Result<T> {
        let (told, listener) = (AtomicBool::new(false), self.listener.clone());
        let client = self.client.clone().patient(PATIENCE, move |error| {
            if !told.swap(true, Relaxed) {
                let minutes = PATIENCE.as_secs() / 60;
                let message = format_args!("{error}; trying again for up to {minutes} minutes");
                listener.notice(NoticeKind::Retrying, message);
            }
        });
        Ok(self.runtime.block_on(request(&client))?)
    }

    pub(super) fn offer(&self, database: &DatabaseName) -> Result<Offer> {
        let offer = self.ask(async |client| client.database(database).await);
        offer.about(format_args!("database {database}"))
    }

    /// The database's parameters, changed as `sketching` asks if the owner allows that. Fails now
    /// for a query that would be refused after the work of encrypting it. Also gives the first of
    /// `schemes` that is allowed, and how many queries are left today.
    pub(crate) fn parameters(
        &self,
        database: &DatabaseName,
        sketching: &Sketching,
        schemes: &[Scheme],
    ) -> Result<(Parameters, Scheme, usize)> {
        let offer = self.offer(database)?;
        let offered = schemes
            .iter()
            .find(|scheme| offer.schemes.contains(&scheme.to_string()));
        let scheme = *offered.ok_or(Refusal::Scheme(schemes[0]))?;
        if let Some(budget) = offer.budget.filter(|budget| budget.left_today == 0) {
            let (database, until_midnight) = (database.to_string(), budget.left_total > 0);
            return Err(ErrorKind::BudgetSpent {
                database,
                until_midnight,
            }
            .into());
        }
        let parameters = sketching.for_search(&offer.parameters)?;
        offer.permits(&parameters)?;
        let left = offer
            .budget
            .map_or(usize::MAX, |budget| budget.left_today as usize);
        Ok((parameters, scheme, left))
    }

    pub(crate) fn submit(&self, database: &DatabaseName, query: &Query) -> Result<JobId> {
        // The upload may outlive this call by a moment, and must not keep the step from ending.
        let meter = Arc::new(self.listener.start(Step::Sending));
        let watcher = Arc::downgrade(&meter);
        let progress =
            Arc::new(move |share| watcher.upgrade().iter().for_each(|meter| meter.set(share)));
        let bytes = query.to_bytes()?.into();
        Ok(self
            .insist(async |client| client.submit(database, bytes, progress).await)?
            .id)
    }

    pub(super) fn wait(&self, job: JobId) -> Result<Status> {
        let meter = self.listener.start(Step::Comparing);
        let report = |status: &Status| {
            let total = status.chunks_total.unwrap_or(1).max(1);
            meter.set(f64::from(status.chunks_done) / f64::from(total));
        };
        self.insist(async |client| client.wait(job, report).await)
            .about(format_args!("job {job}"))
    }

    /// The result of a job with this status.
    pub(super) fn result(&self, status: Status) -> Result<ResultSet> {
        let job = status.id;
        if status.state != State::Done {
            return Err(ErrorKind::NoResult(status.into()).into());
        }
        let bytes = self.insist(async |client| client.result(job).await);
        let bytes = bytes.about(format_args!("job {job}"))?;
        ResultSet::read(&bytes[..]).about(format_args!("the result of job {job}"))
    }

    /// Submits a query, waits, and fetches its result.
    pub(crate) fn compare(&self, database: &DatabaseName, query: &Query) -> Result<ResultSet> {
        let result = self.result(self.wait(self.submit(database, query)?)?)?;
        match result.answers(query) {
            true => Ok(result),
            false => Err(ErrorKind::WrongResult.into()),
        }
    }
}
