//! From a job's message to its first tasks.

use std::sync::Arc;

use sigdb_api::{DatabaseName, JobRef, Refusal, State};
use sigdb_jobs::{
    Admission, Deployment, Failure, Handler, Message, Pieces, Submission, Task, pinned_database,
};
use sigdb_protocol::gate_digest;
use sigdb_runtime::queue::Queue;
use sigdb_runtime::{Fault, blocking};

pub(crate) struct Starter {
    pub(crate) deployment: Arc<Deployment>,
    pub(crate) admission: Admission,
}

impl Handler for Starter {
    const QUEUE: Queue = Queue::Jobs;

    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (deployment, at) = (&self.deployment, &message.at);
        let Task::Job { database, pieces } = &message.task else {
            return Ok(());
        };
        if !message.accepted && deployment.jobs.get(at).await?.is_none() {
            self.admit(at, database, *pieces).await?;
        }

        if let Some(job) = deployment.jobs.get(at).await?
            && job.status.state == State::Queued
        {
            // The database may have been replaced since the query was checked against it.
            let database = pinned_database(&self.admission.catalog, &job).await?;
            let gate = database.gate().map(gate_digest);
            if job
                .threshold
                .is_some_and(|locking| Some(locking.gate_digest) != gate)
            {
                return Err(Failure::Final(Refusal::GateChanged.to_string()));
            }
            let offer = sigdb_jobs::offer(&job.status.database, &database, &deployment.config);
            job.parameters
                .iter()
                .try_for_each(|asked| offer.permits(asked))
                .map_err(|refusal| Failure::Final(refusal.to_string()))?;
            deployment.dispatcher.pin(at, &database).await?;
        }
        if let Some(job) = deployment.jobs.get(at).await? {
            deployment.dispatcher.dispatch(&job).await?;
        }
        Ok(())
    }
}

impl Starter {
    /// Gives a job that came straight over AMQP its record: as accepted, or as failed.
    async fn admit(
        &self,
        at: &JobRef,
        database: &DatabaseName,
        pieces: u32,
    ) -> Result<(), Failure> {
        let admission = &self.admission;
        let admit = async {
            let (tenants, name) = (admission.tenants.clone(), at.tenant.clone());
            let tenant = &blocking(move || tenants.get(&name)).await?;
            let submission = Submission {
                at,
                tenant,
                database,
                peer: None,
            };
            admission.admit(submission, Pieces::Stored(pieces)).await
        };
        match admit.await {
            // Or another hasher has the same message, and decides.
            Ok(_) | Err(Refusal::Superseded) => Ok(()),
            Err(Refusal::Outage(server)) => Err(Fault::unavailable(server, "it is away").into()),
            Err(refusal) => {
                let recorded = admission.record_refusal(at, database, pieces, &refusal);
                Ok(recorded.await?)
            }
        }
    }
}
