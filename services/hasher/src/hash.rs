//! Sketching a chunk's kept sequences with a job's own parameters.

use std::sync::Arc;
use std::time::Duration;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Database};
use sigdb_jobs::{Cache, Failure, FiltersKey, Handler, Message, Owner, Stage, Task};
use sigdb_runtime::blocking;
use sigdb_sketch::Parameters;
use tracing::info;

/// How often a hasher looks whether another has finished the filters that both need.
const POLL: Duration = Duration::from_millis(100);

pub(crate) struct Hasher {
    owner: Arc<Owner>,
    catalog: Catalog,
    hashed: IntCounter,
}

impl Hasher {
    pub(crate) fn new(owner: Arc<Owner>, catalog: Catalog) -> Self {
        let hashed = owner
            .context
            .metrics
            .counter("chunks_hashed_total", "Chunks sketched anew.");
        Self {
            owner,
            catalog,
            hashed,
        }
    }

    /// Returns once the filters are cached, by this hasher or by another.
    async fn provide(
        &self,
        database: &Arc<Database>,
        chunk: u32,
        parameters: Parameters,
    ) -> Result<(), Failure> {
        let key = FiltersKey::new(database, chunk, &parameters);
        loop {
            let once = async {
                let cached = self.owner.touch_filters(&key).await?;
                self.owner.looked_up(Cache::Filters, cached);
                if !cached {
                    let (timer, database) = (self.owner.timer(Stage::Hash), database.clone());
                    let filters =
                        blocking(move || database.sketch_chunk(chunk as usize, &parameters))
                            .await?;
                    self.owner.put_filters(&key, &filters).await?;
                    self.hashed.inc();
                    info!(chunk, seconds = timer.stop(), "hashed");
                }
                Ok(())
            };
            match self.owner.claiming(&key, once).await? {
                Some(outcome) => return outcome,
                None => tokio::time::sleep(POLL).await,
            }
        }
    }
}

impl Handler for Hasher {
    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (owner, at) = (&self.owner, &message.at);
        let Task::Hash { chunk, evictions } = message.task else {
            return Ok(());
        };
        let Some(job) = owner.jobs.get(at).await?.filter(|job| job.waits_for(chunk)) else {
            return Ok(());
        };
        if let Some(parameters) = job.parameters.filter(|_| job.resketch) {
            let database = Owner::database_of(&self.catalog, &job).await?;
            owner
                .leased(&job, chunk, |_| self.provide(&database, chunk, parameters))
                .await?;
        }
        Ok(owner
            .send(at.clone(), Task::Score { chunk, evictions })
            .await?)
    }
}
