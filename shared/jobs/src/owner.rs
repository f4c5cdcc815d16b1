//! All that the owner's services share. No private key is within its reach.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use sigdb_database::{Catalog, Database};
use sigdb_protocol::Kernel;
use sigdb_runtime::queue::{self, Broker, Queue};
use sigdb_runtime::store::{self, Store};
use sigdb_runtime::{Config, Context, Fault, blocking};
use sigdb_sketch::{Filter, Parameters};
use tracing::warn;

use crate::audit::Audit;
use crate::filters::FilterCache;
use crate::signals::Signals;
use crate::tenants::{Tenant, TenantsFile};
use crate::{DatabaseName, Failure, FiltersKey, Job, JobRef, Jobs, Message, Refusal, Task};

/// The owner's queue, store, databases and tenants, as one process sees them.
#[non_exhaustive]
pub struct Owner {
    /// The process's metrics, health and shutdown.
    pub context: Context,
    /// Its settings.
    pub config: Arc<Config>,
    /// Its kernel.
    pub kernel: Kernel,
    /// The jobs.
    pub jobs: Jobs,
    /// The queues.
    pub broker: Arc<dyn Broker>,
    pub(crate) audit: Audit,
    pub(crate) signals: Signals,
}

impl Owner {
    /// Prepares to use RabbitMQ and Redis. Neither has to be up yet.
    pub fn connect(context: Context, kernel: Kernel) -> Result<Arc<Self>> {
        if context.config.amqp_url.is_none() || context.config.redis_url.is_none() {
            bail!(
                "set SIGDB_AMQP_URL and SIGDB_REDIS_URL, or run `sigdb serve all`, which needs neither"
            );
        }
        Self::connect_or_embed(context, kernel)
    }

    /// As [`Self::connect`], with the embedded queue or store for one that is not set.
    pub fn connect_or_embed(context: Context, kernel: Kernel) -> Result<Arc<Self>> {
        let config = context.config.clone();
        if config.amqp_url.is_some() && config.redis_url.is_none() {
            bail!(
                "SIGDB_AMQP_URL needs SIGDB_REDIS_URL beside it: messages refer to data in Redis"
            );
        }
        let owner = Arc::new(Self {
            jobs: Jobs(store::redis(&config)?.unwrap_or_else(store::embedded)),
            broker: queue::amqp(&config)?.unwrap_or_else(queue::embedded),
            audit: Audit::new(config.audit_file.as_deref())?,
            signals: Signals::new(&context.metrics),
            context,
            config,
            kernel,
        });
        owner
            .context
            .depends_on("store", &owner.jobs, async |jobs: Jobs| {
                Ok(jobs.0.ping().await?)
            });
        owner
            .context
            .depends_on("queue", &owner.broker, async |broker: Arc<dyn Broker>| {
                Ok(broker.depth(Queue::Jobs).await.map(drop)?)
            });
        Ok(owner)
    }

    pub(crate) fn store(&self) -> &dyn Store {
        &*self.jobs.0
    }

    /// Warns of settings under which the store could lose jobs, once it answers.
    pub async fn warn_of_hazards(self: Arc<Self>) {
        while self.store().ping().await.is_err() {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
        // A user that may not ask gets no warning.
        self.store()
            .hazards()
            .await
            .iter()
            .flatten()
            .for_each(|hazard| warn!("{hazard}"));
    }

    /// The databases. A service that calls this is ready only while they can be listed.
    pub fn require_databases(&self) -> Result<Catalog> {
        let catalog = Catalog::open(
            self.config
                .databases
                .as_ref()
                .context("set SIGDB_DATABASES to where the databases are")?,
        )?;
        self.context
            .depends_on("databases", &catalog, async |catalog: Catalog| {
                Ok(blocking(move || catalog.check()).await?)
            });
        Ok(catalog)
    }

    /// The tenants. A service that calls this is ready only while they can be read.
    pub fn require_tenants(&self) -> Result<TenantsFile> {
        let tenants = TenantsFile::new(
            self.config
                .tenants
                .as_ref()
                .context("set SIGDB_TENANTS to the tenants file")?,
        );
        self.context
            .depends_on("tenants", &tenants, async |tenants: TenantsFile| {
                blocking(move || tenants.read().map(drop)).await
            });
        Ok(tenants)
    }

    /// The current version of a database. One that the tenant doesn't see looks like none.
    pub async fn database(
        catalog: &Catalog,
        tenant: &Tenant,
        name: &DatabaseName,
    ) -> Result<Database, Refusal> {
        if !tenant.sees(name) {
            return Err(Refusal::NoDatabase);
        }
        let (catalog, name) = (catalog.clone(), name.clone());
        match blocking(move || catalog.database(name.0.as_str(), None)).await {
            Ok(database) => Ok(database),
            Err(sigdb_database::Error::NotFound(_)) => Err(Refusal::NoDatabase),
            Err(error) => Err(Refusal::Unavailable(Failure::from(error).to_string())),
        }
    }

    /// The version of its database that a job is pinned to, or else the current one.
    pub async fn database_of(catalog: &Catalog, job: &Job) -> Result<Arc<Database>, Failure> {
        let (catalog, name, version) = (
            catalog.clone(),
            job.status.database.clone(),
            job.status.database_version,
        );
        Ok(Arc::new(
            blocking(move || catalog.database(name.0.as_str(), version)).await?,
        ))
    }

    /// Sends a task to the queue that it belongs in.
    pub async fn send(&self, at: JobRef, task: Task) -> Result<(), Fault> {
        let message = Message::new(at, task);
        self.broker
            .publish(message.queue(), &message.to_bytes())
            .await
    }

    /// A job's whole query, as it was submitted.
    pub async fn query(&self, job: &Job) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::with_capacity(job.upload.bytes as usize);
        for (index, key) in job.upload.keys(&job.tenant).enumerate() {
            bytes.extend(
                self.store()
                    .get(&key)
                    .await?
                    .ok_or_else(|| Failure::Final(missing_piece(index)))?,
            );
        }
        Ok(bytes)
    }
}

pub(crate) fn missing_piece(index: usize) -> String {
    format!(
        "piece {index} of the query is missing from Redis, which may have been emptied or have evicted it"
    )
}

/// The cache of filters that hashers have sketched for jobs with parameters of their own.
impl Owner {
    fn filter_cache(&self) -> FilterCache<'_> {
        FilterCache {
            store: self.store(),
            limits: &self.config.limits,
        }
    }

    /// A chunk's filters, in the order of its entries, if they are cached.
    pub async fn filters(
        &self,
        key: &FiltersKey,
        parameters: &Parameters,
    ) -> Result<Option<Vec<Filter>>, Fault> {
        self.filter_cache().get(key, parameters).await
    }

    /// Whether a chunk's filters are cached. If so, they become the last to be evicted.
    pub async fn touch_filters(&self, key: &FiltersKey) -> Result<bool, Fault> {
        self.filter_cache().touch(key).await
    }

    /// Caches a chunk's filters, and evicts others to stay within `filter_cache_mib`.
    pub async fn put_filters(&self, key: &FiltersKey, filters: &[Filter]) -> Result<(), Fault> {
        self.filter_cache().put(key, filters).await
    }

    /// Does `work` and gives its outcome, or gives `None` if another hasher is making the same filters now.
    pub async fn claiming<T>(
        &self,
        key: &FiltersKey,
        work: impl Future<Output = T>,
    ) -> Result<Option<T>, Fault> {
        self.filter_cache().claiming(key, work).await
    }
}
