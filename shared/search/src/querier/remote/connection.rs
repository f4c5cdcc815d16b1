//! The requests of one call to a server.

use std::sync::Arc;

use bytes::Bytes;
use sigdb_api::{DatabaseName, PublicFile};
use sigdb_client::cache::Download;
use sigdb_client::{Client, ClientError, RetryLimits};
use tokio::runtime::Runtime;

use crate::error::About;
use crate::notices::{Listener, STOP_POLL};
use crate::{Cache, ErrorKind, JobId, NoticeKind, Offer, Result, ResultSet, State, Status, Step};

/// A client whose calls wait for their answers, and report progress meanwhile.
///
/// Its socket stays open until it is dropped, so drop it before decrypting anything. The owner
/// would otherwise see how long a forged result took to decrypt or to fail, and read slots from that.
pub(super) struct Connection {
    runtime: Runtime,
    client: Client,
    pub(super) listener: Listener,
    /// For the requests from now on.
    pub(super) limits: RetryLimits,
}

impl Connection {
    pub(super) fn new(client: Client, listener: &Listener) -> Result<Self> {
        Ok(Self {
            runtime: tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?,
            client,
            listener: listener.clone(),
            limits: RetryLimits::FIRST_REQUEST,
        })
    }

    /// Makes a request and waits for its answer, unless the caller says to stop.
    pub(super) fn ask<T>(
        &self,
        request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T> {
        self.listener.go_on()?;
        let stop = async {
            while !self.listener.is_stopped() {
                tokio::time::sleep(STOP_POLL).await;
            }
        };
        let client = self.client.within(self.limits);
        self.runtime.block_on(async {
            tokio::select! {
                outcome = request(&client) => Ok(outcome?),
                () = stop => Err(ErrorKind::Stopped.into()),
            }
        })
    }

    pub(super) fn offer(&self, database: &DatabaseName) -> Result<Offer> {
        self.ask(async |client| client.database(database).await)
            .about(format_args!("database {database}"))
    }

    pub(super) fn status(&self, job: JobId) -> Result<Status> {
        self.ask(async |client| client.status(job).await)
    }

    /// Sends a query's file under an idempotency key.
    pub(super) fn submit(
        &self,
        database: &DatabaseName,
        (key, query): (&str, Bytes),
    ) -> Result<Status> {
        // The upload may outlive this call by a moment, and must not keep the step from ending.
        let meter = Arc::new(self.listener.start(Step::Sending));
        let watcher = Arc::downgrade(&meter);
        let progress =
            Arc::new(move |share| watcher.upgrade().iter().for_each(|meter| meter.set(share)));
        self.ask(async |client| client.submit(key, database, query, progress).await)
    }

    pub(super) fn wait(&self, job: JobId) -> Result<Status> {
        let meter = self.listener.start(Step::Comparing);
        let report = |status: &Status| {
            let total = status.chunks_total.unwrap_or(1).max(1);
            meter.set(f64::from(status.chunks_done) / f64::from(total));
        };
        self.ask(async |client| client.wait(job, report).await)
            .about(format_args!("job {job}"))
    }

    /// Downloads those of a database's files that the cache lacks.
    pub(super) fn fill_cache(&self, database: &DatabaseName, files: &[PublicFile]) -> Result<()> {
        let download = Download::plan(&Cache::from_env(), &self.client, database, files)?;
        let meter = (download.bytes() > 0).then(|| {
            let (megabytes, folder) = (download.bytes().div_ceil(1_000_000), download.folder().display());
            self.listener.notice(NoticeKind::Downloading, format_args!(
                "downloading up to {megabytes} MB of the database's commitments and sealed records, which are kept in {folder}"
            ));
            self.listener.start(Step::Downloading)
        });
        let report = |share| meter.iter().for_each(|meter| meter.set(share));
        self.ask(async |client| download.run(client, report).await)
    }

    /// Downloads what the cache lacks for opening this result, if it is by threshold.
    pub(super) fn fill_cache_for(&self, database: &DatabaseName, result: &ResultSet) -> Result<()> {
        match result {
            ResultSet::Exact(_) => Ok(()),
            ResultSet::Locked(result) => self.fill_cache(database, &result.files()),
        }
    }

    /// The result of a job with this status, and its file.
    pub(super) fn result(&self, job: JobId, status: Status) -> Result<(ResultSet, Vec<u8>)> {
        match self.download(job, status) {
            // A failover at the owner's can forget that a job is done, and then it is finished again.
            Err(error) if error.refusal() == Some("not_done") => {
                self.download(job, self.wait(job)?)
            }
            outcome => outcome,
        }
    }

    /// Fails only if the caller says to stop.
    pub(super) fn delete_result(&self, job: JobId) -> Result<()> {
        self.ask(async |client| {
            client.delete_result(job).await;
            Ok(())
        })
    }

    fn download(&self, job: JobId, status: Status) -> Result<(ResultSet, Vec<u8>)> {
        if status.state != State::Done {
            return Err(ErrorKind::NoResult(status.into()).into());
        }
        let file = self.ask(async |client| client.result(job).await);
        let file = file.about(format_args!("job {job}"))?;
        let result = ResultSet::from_bytes(&file).about(format_args!("the result of job {job}"))?;
        Ok((result, file))
    }
}
