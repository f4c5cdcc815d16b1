use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use sigdb_api::JobId;
use sigdb_runtime::store::{self, Store};
use sigdb_runtime::{Config, Context};

use super::*;
use crate::state::{TenantLimits, Upload};
use crate::{Deployment, Ticket};

/// A store whose large writes fail in this way.
struct Failing(Arc<dyn Store>, fn() -> Fault);

#[async_trait]
impl Store for Failing {
    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>, Fault> {
        self.0.get(key).await
    }

    async fn contains(&self, key: &str) -> Result<bool, Fault> {
        self.0.contains(key).await
    }

    async fn put(&self, _: &str, _: &[u8], _: Duration) -> Result<(), Fault> {
        Err(self.1())
    }

    async fn commit(
        &self,
        expected: &[store::Expected],
        writes: &[store::Write],
    ) -> Result<bool, Fault> {
        self.0.commit(expected, writes).await
    }

    async fn ping(&self) -> Result<(), Fault> {
        Ok(())
    }
}

/// A deployment on such a store, and a job of the database `Genomes` that has been charged for.
async fn charged(fault: fn() -> Fault) -> (Arc<Deployment>, JobRef) {
    let mut config = Config::default();
    config.audit_file = Some("-".into());
    let store = Arc::new(Failing(store::in_memory(), fault));
    let deployment = Deployment::with_store(
        Context::new(config),
        sigdb_protocol::Kernel::fastest(),
        store,
        None,
    )
    .unwrap();

    let (at, now) = (
        JobRef {
            tenant: "lab".parse().unwrap(),
            job: JobId::random(),
        },
        Timestamp::now(),
    );
    let (database, upload) = (
        "Genomes".parse().unwrap(),
        Upload {
            id: at.job,
            pieces: 1,
            bytes: 1,
        },
    );
    let ticket = Ticket {
        at: at.clone(),
        phase: Phase::Uploading,
        deadline: now,
        upload: upload.clone(),
    };
    let limits = TenantLimits {
        budget: (9, 9),
        in_flight: 1,
        room: 1_000,
        job_time: Duration::from_secs(600),
    };
    let job = Job::queued(&at, database, upload, now);
    let database = &job.status.database;
    let accept = |stored: &mut StoredState| {
        stored.reserve(&ticket, database, limits, now)?;
        stored.accept(&job, &ticket, limits).map(drop)
    };
    deployment.jobs.change(&at, database, accept).await.unwrap();
    (deployment, at)
}

async fn spent(deployment: &Deployment, at: &JobRef, database: &str) -> u32 {
    let spent = deployment
        .jobs
        .spent(&at.tenant, &database.parse().unwrap())
        .await;
    spent.unwrap().total
}

#[tokio::test]
async fn a_result_that_may_have_been_written_is_not_refunded_and_one_that_was_refused_is() {
    let unanswered: fn() -> Fault = || Fault::unavailable("Redis", "no answer");
    for (fault, left_spent) in [
        (unanswered, 1),
        (|| Fault::Full, 0),
        (|| Fault::DiskFull, 0),
    ] {
        let (deployment, at) = charged(fault).await;
        assert!(deployment.finisher.finish(&at, b"result").await.is_err());
        deployment
            .finisher
            .fail(&at, "it took too long")
            .await
            .unwrap();
        assert_eq!(spent(&deployment, &at, "Genomes").await, left_spent);
    }
}

#[tokio::test]
async fn a_databases_name_in_another_case_has_the_same_budget() {
    let (deployment, at) = charged(|| Fault::Full).await;
    for (database, total) in [("genomes", 1), ("GENOMES", 1), ("other", 0)] {
        assert_eq!(spent(&deployment, &at, database).await, total);
    }
}
