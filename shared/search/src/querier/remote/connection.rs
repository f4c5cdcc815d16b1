//! The requests of one call to a server.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use sigdb_api::DatabaseName;
use sigdb_client::{Client, ClientError, RetryCause};
use tokio::runtime::Runtime;
use tokio::sync::Notify;

use super::patience::{RetryLimits, in_words};
use crate::error::About;
use crate::notices::{Listener, STOP_POLL};
use crate::{ErrorKind, JobId, NoticeKind, Offer, Query, Result, ResultSet, State, Status, Step};

/// A client whose calls wait for their answers, and report progress meanwhile.
///
/// Its socket stays open until it is dropped, so drop it before decrypting anything. The owner
/// would otherwise see how long a forged result took to decrypt or to fail, and read slots from that.
pub(crate) struct Connection {
    runtime: Runtime,
    client: Client,
    pub(crate) listener: Listener,
    /// For all but the first request.
    pub(crate) patience: RetryLimits,
    /// The user hears of each kind once.
    told: Arc<Mutex<Vec<RetryCause>>>,
    /// Told whenever an upload or a job gets further.
    moved: Arc<Notify>,
}

impl Connection {
    pub(super) fn new(client: Client, listener: &Listener) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        Ok(Self {
            runtime,
            client,
            listener: listener.clone(),
            patience: RetryLimits::AT_STAKE,
            told: Arc::default(),
            moved: Arc::default(),
        })
    }

    /// Makes a request, and again while the server is away or busy.
    pub(crate) fn ask<T>(
        &self,
        patience: RetryLimits,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T> {
        let (told, listener) = (self.told.clone(), self.listener.clone());
        let client = self
            .client
            .clone()
            .retrying_while(move |cause, waited, error| {
                let most = patience.with(cause);
                let mut told = told.lock().unwrap_or_else(PoisonError::into_inner);
                if waited <= most && !told.contains(&cause) {
                    told.push(cause);
                    let message =
                        format_args!("{error}; trying again for up to {}", in_words(most));
                    listener.notice(NoticeKind::Retrying, message);
                }
                waited <= most
            });
        self.listener.go_on()?;
        let stop = async {
            while !self.listener.is_stopped() {
                tokio::time::sleep(STOP_POLL).await;
            }
        };
        self.runtime.block_on(async {
            tokio::select! {
                outcome = request(&client) => Ok(outcome?),
                error = patience.run_out(&self.moved, &self.listener) => Err(error.into()),
                () = stop => Err(ErrorKind::Stopped.into()),
            }
        })
    }

    pub(crate) fn offer(&self, patience: RetryLimits, database: &DatabaseName) -> Result<Offer> {
        let offer = self.ask(patience, async |client| client.database(database).await);
        offer.about(format_args!("database {database}"))
    }

    /// Sends a query's file under an idempotency key.
    pub(crate) fn submit(
        &self,
        patience: RetryLimits,
        database: &DatabaseName,
        (key, query): (&str, bytes::Bytes),
    ) -> Result<Status> {
        // The upload may outlive this call by a moment, and must not keep the step from ending.
        let meter = Arc::new(self.listener.start(Step::Sending));
        let (watcher, moved) = (Arc::downgrade(&meter), self.moved.clone());
        let progress = Arc::new(move |share| {
            moved.notify_one();
            watcher.upgrade().iter().for_each(|meter| meter.set(share));
        });
        self.ask(patience, async |client| {
            client.submit_as(key, database, query, progress).await
        })
    }

    pub(crate) fn wait(&self, job: JobId) -> Result<Status> {
        let meter = self.listener.start(Step::Comparing);
        let done = Cell::new(0);
        let report = |status: &Status| {
            if done.replace(status.chunks_done) < status.chunks_done {
                self.moved.notify_one();
            }
            let total = status.chunks_total.unwrap_or(1).max(1);
            meter.set(f64::from(status.chunks_done) / f64::from(total));
        };
        self.ask(self.patience, async |client| client.wait(job, report).await)
            .about(format_args!("job {job}"))
    }

    /// The result of a job with this status, and its file.
    pub(crate) fn result(&self, job: JobId, status: Status) -> Result<(ResultSet, Vec<u8>)> {
        match self.download(job, status) {
            // A failover at the owner's can forget that a job is done, and then it is finished again.
            Err(error) if error.refusal() == Some("not_done") => {
                self.download(job, self.wait(job)?)
            }
            outcome => outcome,
        }
    }

    fn download(&self, job: JobId, status: Status) -> Result<(ResultSet, Vec<u8>)> {
        if status.state != State::Done {
            return Err(ErrorKind::NoResult(status.into()).into());
        }
        // A download reports no progress. The client itself ends one that falls silent.
        let stalled = Duration::MAX;
        let file = self.ask(
            RetryLimits {
                stalled,
                ..self.patience
            },
            async |client| client.result(job).await,
        );
        let file = file.about(format_args!("job {job}"))?;
        let result = ResultSet::read(&file[..]).about(format_args!("the result of job {job}"))?;
        Ok((result, file))
    }

    /// Submits a query, waits, and fetches its result.
    pub(super) fn compare(&self, database: &DatabaseName, query: &Query) -> Result<ResultSet> {
        let (key, file) = (JobId::random().to_string(), query.to_bytes()?);
        let job = self
            .submit(self.patience, database, (&key, file.into()))?
            .id;
        let (result, _) = self.result(job, self.wait(job)?)?;
        match result.answers(query) {
            true => Ok(result),
            false => Err(ErrorKind::WrongResult.into()),
        }
    }
}
