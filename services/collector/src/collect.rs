//! From scored chunks to a whole result set.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use sigdb_api::{LARGEST_RESULT, State};
use sigdb_jobs::{Deployment, Failure, Handler, Job, Message, Stage, Task};
use sigdb_protocol::ResultSet;
use sigdb_runtime::blocking;
use sigdb_runtime::queue::Queue;

pub(crate) struct Collector(pub(crate) Arc<Deployment>);

impl Handler for Collector {
    const QUEUE: Queue = Queue::Scored;

    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let Task::Scored { chunk } = message.task else {
            return Ok(());
        };
        self.0.dispatcher.count(&message.at, chunk).await?;
        match self.0.jobs.get(&message.at).await? {
            Some(job) => self.advance(&job).await,
            None => Ok(()),
        }
    }
}

impl Collector {
    /// Does whatever a job needs next.
    pub(crate) async fn advance(&self, job: &Job) -> Result<(), Failure> {
        match job.status.state {
            State::Running if job.status.chunks_total == Some(job.status.chunks_done) => {
                self.seal(job).await
            }
            State::Running => Ok(self.0.dispatcher.dispatch(job).await?),
            _ => Ok(()),
        }
    }

    /// If another collector seals it first, the parts are gone, and failing an ended job does nothing.
    async fn seal(&self, job: &Job) -> Result<(), Failure> {
        let (deployment, at) = (&self.0, &job.at());
        let timer = deployment.metrics.timer(Stage::Seal);
        let fetch = |chunk| async move {
            let missing = || {
                Failure::Final(format!(
                    "the scores of chunk {chunk} are missing from Redis, which may have evicted them"
                ))
            };
            deployment.jobs.part(job, chunk).await?.ok_or_else(missing)
        };
        let parts: Vec<_> = stream::iter(job.tasks())
            .map(fetch)
            .buffered(16)
            .try_collect()
            .await?;
        let whole = blocking(move || {
            let parts: Vec<_> = parts
                .into_iter()
                .map(|part| ResultSet::from_bytes(&part))
                .collect::<Result<_, _>>()?;
            anyhow::Ok(ResultSet::join(parts)?.to_bytes()?)
        });
        let whole = whole.await.map_err(|error| {
            Failure::Final(format!("the chunks' scores can't be joined: {error}"))
        })?;
        // Admission refuses such a job, but the database may have grown before the job started.
        if whole.len() > LARGEST_RESULT {
            return Err(Failure::Final(
                "its result is over 512 MiB, which is more than Redis holds in one value".into(),
            ));
        }
        deployment.finisher.finish(at, &whole).await?;
        timer.stop();
        Ok(())
    }
}
