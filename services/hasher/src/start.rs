//! From a job's message to its first tasks.

use std::sync::Arc;

use sigdb_database::Catalog;
use sigdb_jobs::tenants::TenantsFile;
use sigdb_jobs::{
    Asker, DatabaseName, Failure, Handler, JobRef, Message, Owner, Pieces, Refusal, State,
    Submission, Task,
};
use sigdb_runtime::{Fault, blocking};

pub(crate) struct Starter {
    pub(crate) owner: Arc<Owner>,
    pub(crate) catalog: Catalog,
    pub(crate) tenants: TenantsFile,
}

impl Handler for Starter {
    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (owner, at) = (&self.owner, &message.at);
        let Task::Job { database, pieces } = &message.task else {
            return Ok(());
        };
        if !message.accepted && owner.jobs.get(at).await?.is_none() {
            self.admit(at, database, *pieces).await?;
        }

        if let Some(job) = owner
            .jobs
            .get(at)
            .await?
            .filter(|job| job.status.state == State::Queued)
        {
            // The database may have been replaced since the query was checked against it.
            let database = Owner::database_of(&self.catalog, &job).await?;
            let offer = sigdb_jobs::offer(&job.status.database, &database, &owner.config);
            job.parameters
                .iter()
                .try_for_each(|asked| offer.permits(asked))
                .map_err(|refusal| Failure::Final(refusal.to_string()))?;
            owner.pin(at, &database).await?;
        }
        if let Some(job) = owner.jobs.get(at).await? {
            owner.dispatch(&job).await?;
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
        let admit = async {
            let (tenants, name) = (self.tenants.clone(), at.tenant.clone());
            let tenant = blocking(move || tenants.get(&name)).await?;
            self.owner
                .admit(
                    &self.catalog,
                    Submission {
                        at,
                        tenant: &tenant,
                        database,
                        peer: None,
                    },
                    Pieces::Stored(pieces),
                )
                .await
        };
        match admit.await {
            // Or another hasher has the same message, and decides.
            Ok(_) | Err(Refusal::Superseded) => Ok(()),
            Err(Refusal::Outage(server)) => {
                Err(Fault::Unavailable(server, "it is away".into()).into())
            }
            Err(refusal) => {
                let mut asker = Asker::default();
                (asker.tenant, asker.job, asker.database) = (
                    Some(at.tenant.clone()),
                    Some(at.job),
                    Some(database.clone()),
                );
                self.owner
                    .record_refusal(at, database, pieces, &refusal)
                    .await?;
                self.owner.refuse(&asker, &refusal);
                Ok(())
            }
        }
    }
}
