//! Each job's encrypted result, fetched once.
//!
//! An owner can forge a result that decrypts only if some slot of the query is set. A caller that
//! gets an error asks again, so if asking reached the owner, the owner would learn that slot. Every
//! result is therefore kept, before anything is decrypted, for a time that the owner has no say in.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use parking_lot::Mutex;
use prometheus::IntCounter;
use sigdb_api::{JobId, Offer, Problem, PublicFile, Status};
use sigdb_client::record::{self, NamedStatus, Record};
use sigdb_runtime::{Context, blocking};
use sigdb_search::ResultSet;
use tempfile::{NamedTempFile, TempPath};
use tokio::sync::OnceCell;

use crate::upstream::Upstream;

type ByJob = HashMap<JobId, Arc<OnceCell<Arc<Fetched>>>>;

/// The only way to the owner.
pub(crate) struct Results {
    upstream: Upstream,
    record: Record,
    by_job: Mutex<ByJob>,
    /// How long each is kept, by this machine's clock and settings.
    lifetime: Duration,
    fetched: IntCounter,
}

pub(crate) struct Fetched {
    when: Instant,
    pub(crate) status: Status,
    /// What the record couldn't tell of it, in a sentence.
    pub(crate) unchecked: Option<String>,
    /// Whether a later status showed another job under this id, which an expired job's may be.
    id_reused: AtomicBool,
    /// For a result by threshold, the files that open it.
    files: Option<Vec<PublicFile>>,
    copy: KeptCopy,
}

enum KeptCopy {
    Disk(TempPath),
    Memory(Vec<u8>),
}

impl Results {
    pub(crate) fn new(upstream: Upstream, context: &Context) -> Self {
        Self {
            upstream,
            record: Record::from_env(),
            by_job: Mutex::default(),
            lifetime: context.config.limits.result_seconds.get(),
            fetched: context.metrics.counter(
                "results_fetched_total",
                "Result sets fetched to be decrypted.",
            ),
        }
    }

    pub(crate) async fn databases(&self) -> Result<Vec<Offer>, Problem> {
        self.upstream.databases().await
    }

    pub(crate) async fn jobs(&self) -> Result<Vec<NamedStatus>, Problem> {
        let jobs = self.upstream.jobs().await?;
        Ok(jobs.into_iter().map(|status| self.note(status)).collect())
    }

    pub(crate) async fn status(&self, job: JobId) -> Result<NamedStatus, Problem> {
        self.upstream
            .status(job)
            .await
            .map(|status| self.note(status))
    }

    /// A job's result. Once it is here, this asks the owner nothing, unless the cache has lost a file.
    pub(crate) async fn get(&self, job: JobId) -> Result<Arc<Fetched>, Problem> {
        let cell = {
            let mut by_job = self.by_job.lock();
            by_job.retain(|_, cell| match cell.get() {
                Some(fetched) => fetched.when.elapsed() < self.lifetime,
                None => Arc::strong_count(cell) > 1,
            });
            by_job.entry(job).or_default().clone()
        };
        let fetched = cell.get_or_try_init(|| self.fetch(job)).await?;
        if fetched.id_reused.load(Relaxed) {
            return Err(Problem::new(
                StatusCode::CONFLICT,
                "id_reused",
                "the owner now gives this id to another job than the one whose result was fetched; \
                 if you did use the id again, get the new scores with `sigdb fetch`; \
                 if not, don't, since the owner would see that you wanted this result twice",
            ));
        }
        if let Some(files) = &fetched.files {
            self.upstream
                .fill_cache(&fetched.status.database, files)
                .await?;
        }
        Ok(fetched.clone())
    }

    async fn fetch(&self, job: JobId) -> Result<Arc<Fetched>, Problem> {
        let status = self.upstream.status(job).await?;
        let bytes = self.upstream.result(job).await?;
        self.fetched.inc();
        let record = self.record.clone();
        let (unchecked, files, copy) = blocking(move || {
            // What is no result at all is refused when it is to be decrypted.
            let result = ResultSet::from_bytes(&bytes);
            let unchecked = result.as_ref().map_or(Ok(None), |result| {
                record::admit(Some(&record), job, result.query_digest(), &bytes)
            });
            let files = match result {
                Ok(ResultSet::Locked(result)) => Some(result.files()),
                _ => None,
            };
            let wrong = |wrong| Problem::new(StatusCode::BAD_GATEWAY, "wrong_result", wrong);
            Ok::<_, Problem>((unchecked.map_err(wrong)?, files, KeptCopy::keep(bytes)))
        })
        .await?;
        unchecked
            .iter()
            .for_each(|unchecked| tracing::warn!("{unchecked}"));
        Ok(Arc::new(Fetched {
            when: Instant::now(),
            status,
            id_reused: AtomicBool::new(false),
            unchecked,
            files,
            copy,
        }))
    }

    fn note(&self, status: Status) -> NamedStatus {
        if let Some(fetched) = self
            .by_job
            .lock()
            .get(&status.id)
            .and_then(|cell| cell.get())
        {
            let reused = fetched.status.created != status.created;
            fetched.id_reused.store(reused, Relaxed);
        }
        NamedStatus::new(status, &self.record)
    }
}

impl Fetched {
    /// Fails if its file is gone, as when a cleaner of temporary files has been by.
    pub(crate) fn bytes(&self) -> Result<Cow<'_, [u8]>, Problem> {
        match &self.copy {
            KeptCopy::Memory(bytes) => Ok(bytes.into()),
            KeptCopy::Disk(path) => std::fs::read(path).map(Cow::from).map_err(|error| {
                let detail = format!(
                    "this service's copy of the result, {}, can't be read: {error}; \
                     restart it with a TMPDIR that nothing cleans",
                    path.display()
                );
                Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "copy_lost", detail)
            }),
        }
    }
}

impl KeptCopy {
    fn keep(bytes: Vec<u8>) -> Self {
        let write = || -> io::Result<_> {
            let mut file = NamedTempFile::with_prefix("sigdb-result-")?;
            file.write_all(&bytes)?;
            Ok(Self::Disk(file.into_temp_path()))
        };
        write().unwrap_or_else(|error| {
            tracing::warn!(%error, "TMPDIR can't be written, so a result is kept in memory");
            Self::Memory(bytes)
        })
    }
}
