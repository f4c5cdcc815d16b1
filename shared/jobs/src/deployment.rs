//! The one type through which the owner's services reach this crate. No private key is within its reach.
//!
//! It holds the connections. Each of its steps is one line here, and is written out in the module
//! of the part that it hands the work to.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use jiff::Timestamp;
use sigdb_api::Problem;
use sigdb_database::{Catalog, Database, Hints};
use sigdb_protocol::Kernel;
use sigdb_runtime::queue::{self, Broker, Queue};
use sigdb_runtime::store::{self, Store, Transaction};
use sigdb_runtime::{Config, Context, Fault, blocking};
use sigdb_sketch::{Filter, Parameters};
use tracing::warn;

use crate::admission::Admission;
use crate::audit::Audit;
use crate::data::Data;
use crate::dispatch::Dispatcher;
use crate::filters::FilterCache;
use crate::finish::Endings;
use crate::metrics::Signals;
use crate::state::Ending;
use crate::store::Records;
use crate::tenants::{Tenant, TenantsFile};
use crate::worker::Worker;
use crate::{
    Admitted, Asker, Budget, Cache, DatabaseName, Failure, FiltersKey, Handler, Job, JobRef, Jobs,
    Lease, Pieces, Refusal, Stage, Submission, Task, TenantName, Ticket, Timer, databases, lease,
};

/// The owner's queue, store, databases and tenants, as one process sees them.
///
/// A method that gives a [`Fault`] fails if Redis or RabbitMQ is away, or if a stored value can't be
/// read. It is safe to call again.
#[non_exhaustive]
pub struct Owner {
    /// The process's metrics, health and shutdown.
    pub context: Context,
    /// The process's settings.
    pub config: Arc<Config>,
    /// The code that does its big-number arithmetic.
    pub kernel: Kernel,
    /// Reads the jobs' records and results.
    pub jobs: Jobs,
    /// The queues that carry tasks between the services.
    pub broker: Arc<dyn Broker>,
    audit: Audit,
    signals: Signals,
}

impl Owner {
    /// Prepares to use RabbitMQ and Redis. Neither has to be up yet.
    ///
    /// Fails if either is not in the settings, or if the audit file can't be opened.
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
        let store = store::redis(&context.config)?.unwrap_or_else(store::in_memory);
        Self::with_store(context, kernel, store)
    }

    /// As [`Self::connect_or_embed`], on this store.
    pub fn with_store(
        context: Context,
        kernel: Kernel,
        store: Arc<dyn Store>,
    ) -> Result<Arc<Self>> {
        let config = context.config.clone();
        if config.amqp_url.is_some() && config.redis_url.is_none() {
            bail!(
                "SIGDB_AMQP_URL needs SIGDB_REDIS_URL beside it: messages refer to data in Redis"
            );
        }
        let owner = Arc::new(Self {
            jobs: Jobs(store),
            broker: queue::amqp(&config)?.unwrap_or_else(queue::in_memory),
            audit: Audit::new(config.audit_file.as_deref())?,
            signals: Signals::new(&context.metrics),
            context,
            config,
            kernel,
        });
        // A replica answers a ping, and so does a full disk.
        let can_write = async |jobs: Jobs| {
            let mut change = Transaction::new(&*jobs.0);
            change.write("ready", &Timestamp::now(), Some(Duration::from_millis(1)));
            Ok(change.commit().await.map(drop)?)
        };
        owner.context.depends_on("store", &owner.jobs, can_write);
        Ok(owner)
    }

    /// Warns of settings under which the store could lose jobs, once it answers.
    pub async fn warn_of_hazards(self: Arc<Self>) {
        while self.records().store.ping().await.is_err() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        // A user that may not ask gets no warning.
        self.records()
            .store
            .hazards()
            .await
            .iter()
            .flatten()
            .for_each(|hazard| warn!("{hazard}"));
    }

    /// The databases that the settings name, or an error if they name none. From this call on, the
    /// service reports itself ready only while they can be listed.
    pub fn require_databases(&self) -> Result<Catalog> {
        let catalog = Catalog::open(
            self.config
                .databases
                .as_ref()
                .context("set SIGDB_DATABASES to where the databases are")?,
            self.config.ca_file.as_deref(),
        )?;
        self.context
            .depends_on("databases", &catalog, async |catalog: Catalog| {
                Ok(blocking(move || catalog.check()).await?)
            });
        Ok(catalog)
    }

    /// The tenants file that the settings name, or an error if they name none. From this call on, the
    /// service reports itself ready only while it can be read.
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

    pub(crate) fn records(&self) -> Records<'_> {
        Records {
            store: &*self.jobs.0,
            limits: &self.config.limits,
        }
    }
}

/// Taking queries in, and the budgets that they are charged to.
impl Owner {
    fn admission(&self) -> Admission<'_> {
        Admission {
            records: self.records(),
            config: &self.config,
            audit: &self.audit,
            kernel: self.kernel,
        }
    }

    /// The current version of a database. One that the tenant may not see is refused as if there
    /// were none.
    pub async fn database(
        catalog: &Catalog,
        tenant: &Tenant,
        name: &DatabaseName,
    ) -> Result<Database, Refusal> {
        databases::current(catalog, tenant, name).await
    }

    /// Checks a query piece by piece, and then makes its job and charges for it, in one step.
    /// A query that is refused is not charged for, nor is a second try at the same job.
    ///
    /// It succeeds only once the charge would outlast a failover of the store. So after
    /// [`Refusal::Outage`] the job may exist, and a second try finds out.
    pub async fn admit(
        &self,
        catalog: &Catalog,
        submission: Submission<'_>,
        pieces: Pieces<'_>,
    ) -> Result<Admitted, Refusal> {
        let timer = self.timer(Stage::Admit);
        let admitted = self.admission().admit(catalog, submission, pieces).await?;
        if admitted.new {
            timer.stop();
        }
        // A second try waits too, since it may follow a first that gave up here.
        let record = admitted.job.at().record_key();
        self.records().store.safeguard(&record).await?;
        Ok(admitted)
    }

    /// Counts and audits a refusal, and gives it as HTTP tells it.
    pub fn refuse(&self, asker: &Asker, refusal: &Refusal) -> Problem {
        let problem = self.refuse_unaudited(refusal);
        self.audit.refusal(asker, &problem);
        problem
    }

    /// As [`Self::refuse`], for one of many that [`Self::audit_omitted_refusals`] will sum up.
    pub fn refuse_unaudited(&self, refusal: &Refusal) -> Problem {
        let problem = refusal.problem();
        self.signals
            .refusals
            .with_label_values(&[&problem.code])
            .inc();
        problem
    }

    /// Writes one audit record for so many refusals of one client.
    pub fn audit_omitted_refusals(&self, asker: &Asker, count: u64) {
        self.audit.omitted_refusals(asker, count);
    }

    /// Tells the system that sent a job over AMQP that it was refused, by the record of a failed job.
    pub async fn record_refusal(
        &self,
        at: &JobRef,
        database: &DatabaseName,
        pieces: u32,
        refusal: &Refusal,
    ) -> Result<(), Fault> {
        self.admission()
            .record_refusal(at, database, pieces, refusal)
            .await
    }

    /// The queries that a tenant may still make of a database.
    pub async fn budget(
        &self,
        name: &TenantName,
        tenant: &Tenant,
        database: &DatabaseName,
    ) -> Result<Budget, Fault> {
        let spent = self.records().spent(name, database).await?;
        Ok(spent.left(tenant.terms(&self.config.limits).budget, Timestamp::now()))
    }

    /// Forgets the queries that a tenant has made of a database, and gives how many those were.
    pub async fn reset_budget(
        &self,
        tenant: &TenantName,
        database: &DatabaseName,
    ) -> Result<u32, Fault> {
        let spent = self.records().spent(tenant, database).await?;
        self.records().forget_spent(tenant, database).await?;
        self.audit.budget_reset(tenant, database);
        Ok(spent.total)
    }

    /// Every query that takes room in the store.
    pub async fn tickets(&self) -> Result<Vec<Ticket>, Fault> {
        Ok(self.records().ledger().await?.tickets)
    }

    /// Deletes a query and frees its room, if its ticket is still this one.
    pub async fn release(&self, ticket: &Ticket) -> Result<(), Fault> {
        self.records().release(ticket).await
    }
}

/// Moving a job along. Each of these may be called again, or in two processes at once.
impl Owner {
    fn dispatcher(&self) -> Dispatcher<'_> {
        Dispatcher {
            records: self.records(),
            broker: &*self.broker,
            signals: &self.signals,
        }
    }

    /// Sends a task to the queue that it belongs in.
    pub async fn send(&self, at: JobRef, task: Task) -> Result<(), Fault> {
        self.dispatcher().send(at, task).await
    }

    /// Asks a hasher to start a job.
    pub async fn announce(&self, job: &Job) -> Result<(), Fault> {
        self.dispatcher().announce(job).await
    }

    /// Starts a queued job, and pins it to this version of its database: every chunk is scored
    /// against that version, even if the owner indexes a newer one meanwhile.
    pub async fn pin(&self, at: &JobRef, database: &Database) -> Result<(), Fault> {
        self.dispatcher().pin(at, database).await
    }

    /// Sends as many of a running job's tasks as its share of the workers calls for.
    pub async fn dispatch(&self, job: &Job) -> Result<(), Fault> {
        self.dispatcher().dispatch(job).await
    }

    /// Counts a chunk as scored, if its part of the result is stored and it is not counted yet.
    pub async fn count(&self, at: &JobRef, chunk: u32) -> Result<(), Fault> {
        self.dispatcher().count(at, chunk).await
    }

    /// If a job has shown no sign of life for too long, sends again the tasks that nobody works on.
    pub async fn revive(&self, job: &Job) -> Result<(), Fault> {
        self.dispatcher().revive(job).await
    }

    /// Takes over from an earlier process whose queues were embedded, and so are gone. Call it before
    /// serving, and only if no other process serves from the store: it gives up every upload.
    pub async fn resume(&self) -> Result<(), Fault> {
        for at in self.dispatcher().resume().await? {
            let reason =
                "it got no further through many restarts of the server; it may be what kills that";
            self.fail(&at, reason).await?;
        }
        Ok(())
    }
}

/// Working on a job's chunks.
impl Owner {
    /// Handles a queue's messages, one at a time, until shutdown. The one in hand is finished first.
    /// From this call on, the service reports itself ready only while the queues can be reached.
    pub async fn work(&self, queue: Queue, handler: &impl Handler) {
        let answers =
            async |broker: Arc<dyn Broker>| Ok(broker.load(Queue::Jobs).await.map(drop)?);
        self.context.depends_on("queue", &self.broker, answers);
        let worker = Worker {
            records: self.records(),
            endings: self.endings(),
            broker: &*self.broker,
            signals: &self.signals,
            shutdown: &self.context.shutdown,
        };
        worker.work(queue, handler).await;
    }

    /// Does `work` on a chunk, and meanwhile keeps collectors from sending its task again.
    pub async fn leased<T, F: Future<Output = T>>(
        self: &Arc<Self>,
        job: &Job,
        chunk: u32,
        work: impl FnOnce(Lease) -> F,
    ) -> T {
        lease::hold(self.records(), job, chunk, work).await
    }

    /// The version of its database that a job is pinned to, or else the current one.
    pub async fn database_of(catalog: &Catalog, job: &Job) -> Result<Arc<Database>, Failure> {
        databases::pinned(catalog, job).await
    }

    /// A job's whole query, as it was submitted. Fails for good if the store has lost a piece.
    pub async fn query(&self, job: &Job) -> Result<Vec<u8>, Failure> {
        Data(self.records()).query(job).await
    }

    /// Stores a chunk's part of the result.
    pub async fn put_part(&self, job: &Job, chunk: u32, part: &[u8]) -> Result<(), Fault> {
        Data(self.records()).put(&job.part_key(chunk), part).await
    }

    /// Whether a chunk's part of the result is stored.
    pub async fn has_part(&self, job: &Job, chunk: u32) -> Result<bool, Fault> {
        Data(self.records()).has_part(job, chunk).await
    }

    /// A chunk's part of the result, if it is stored.
    pub async fn part(&self, job: &Job, chunk: u32) -> Result<Option<Vec<u8>>, Fault> {
        Data(self.records()).part(job, chunk).await
    }

    /// Starts timing a step, for the metrics.
    pub fn timer(&self, stage: Stage) -> Timer {
        self.signals.timer(stage)
    }

    /// Counts a look-up in a cache, for the metrics.
    pub fn looked_up(&self, cache: Cache, hit: bool) {
        self.signals.looked_up(cache, hit);
    }
}

/// Ending a job. Only the first ending counts, and a later one changes nothing.
impl Owner {
    fn endings(&self) -> Endings<'_> {
        Endings {
            records: self.records(),
            audit: &self.audit,
            signals: &self.signals,
        }
    }

    /// Stores a job's whole result, and marks the job as done.
    pub async fn finish(&self, at: &JobRef, result: &[u8]) -> Result<(), Fault> {
        self.endings().finish(at, result).await
    }

    /// Fails a job. The tenant is told the reason, and refunded unless it may have seen a result.
    pub async fn fail(&self, at: &JobRef, reason: &str) -> Result<(), Fault> {
        self.endings()
            .end(at, Ending::Failed(reason))
            .await
            .map(drop)
    }

    /// Cancels a job, and gives it as it then is, if there is one. Nothing is refunded.
    pub async fn cancel(&self, at: &JobRef, reason: &str) -> Result<Option<Job>, Fault> {
        self.endings().cancel(at, reason).await
    }

    /// Lets a job that failed with a dead letter go on, and takes its refund back. Gives whether its
    /// query was still held, and its tenant's budget had room.
    pub async fn reopen(&self, at: &JobRef) -> Result<bool, Fault> {
        self.endings().reopen(at).await
    }
}

/// The cache of filters that hashers have sketched for jobs with parameters of their own.
impl Owner {
    fn filter_cache(&self) -> FilterCache<'_> {
        FilterCache {
            store: self.records().store,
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

    /// As [`Self::filters`], with their hints if those are cached too. If the two fail their checksum,
    /// both are deleted, and this gives `None`.
    pub async fn filters_with_hints(
        &self,
        key: &FiltersKey,
        parameters: &Parameters,
    ) -> Result<Option<(Vec<Filter>, Option<Hints>)>, Fault> {
        self.filter_cache().get_with_hints(key, parameters).await
    }

    /// Caches the hints of a chunk's filters, under [`FiltersKey::hints`] and within the same bound.
    pub async fn put_hints(
        &self,
        key: &FiltersKey,
        filters: &[Filter],
        hints: &Hints,
    ) -> Result<(), Fault> {
        self.filter_cache().put_hints(key, filters, hints).await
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
