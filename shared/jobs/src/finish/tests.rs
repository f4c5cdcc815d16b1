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

fn deployment(store: Arc<dyn Store>) -> Arc<Deployment> {
    let mut config = Config::default();
    config.audit_file = Some("-".into());
    let kernel = sigdb_protocol::Kernel::fastest();
    Deployment::with_store(Context::new(config), kernel, store, None).unwrap()
}

/// A new job of the database `Genomes`, which has been charged for.
async fn charged(deployment: &Deployment) -> JobRef {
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
        in_flight: 9,
        room: 1_000_000,
        job_time: Duration::from_secs(600),
    };
    let job = Job::queued(&at, database, upload, now);
    let database = &job.status.database;
    let accept = |stored: &mut StoredState| {
        stored.reserve(&ticket, database, limits, now)?;
        stored.accept(&job, &ticket, limits).map(drop)
    };
    deployment.jobs.change(&at, database, accept).await.unwrap();
    at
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
        let deployment = deployment(Arc::new(Failing(store::in_memory(), fault)));
        let at = charged(&deployment).await;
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
    let deployment = deployment(store::in_memory());
    let at = charged(&deployment).await;
    for (database, total) in [("genomes", 1), ("GENOMES", 1), ("other", 0)] {
        assert_eq!(spent(&deployment, &at, database).await, total);
    }
}

#[tokio::test]
async fn a_cancelled_dead_letter_cannot_be_reopened_and_another_still_can() {
    let deployment = deployment(store::in_memory());
    let finisher = &deployment.finisher;
    let (cancelled, other) = (charged(&deployment).await, charged(&deployment).await);
    for at in [&cancelled, &other] {
        finisher.end(at, JobEnd::DeadLetter("dead")).await.unwrap();
    }
    assert!(
        finisher
            .cancel(&cancelled, "enough")
            .await
            .unwrap()
            .is_some()
    );
    assert!(!finisher.reopen(&cancelled).await.unwrap());
    assert!(finisher.reopen(&other).await.unwrap());
    assert_eq!(spent(&deployment, &other, "Genomes").await, 1);
}

#[tokio::test]
async fn only_a_job_that_is_done_keeps_its_result() {
    let deployment = deployment(store::in_memory());
    let (jobs, finisher) = (&deployment.jobs, &deployment.finisher);
    let (done, cancelled) = (charged(&deployment).await, charged(&deployment).await);
    finisher.finish(&done, b"result").await.unwrap();

    // Its collector has stored the result, and has yet to end it.
    jobs.update(&cancelled, Job::begin_sealing).await.unwrap();
    let (key, lifetime) = (cancelled.result_key(), Duration::from_secs(600));
    jobs.store.put(&key, b"result", lifetime).await.unwrap();
    finisher.cancel(&cancelled, "enough").await.unwrap();
    assert!(!jobs.store.contains(&key).await.unwrap());
    assert!(jobs.store.contains(&done.result_key()).await.unwrap());
}
