//! The two steps of a search by threshold that come before its query: the offer, and the permit.
//!
//! All three carry one idempotency key, and so the id of their job. What a step keeps is in the store,
//! so any intake may take any step, and each may be repeated.

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use jiff::Timestamp;
use sigdb_api::{DatabaseName, Digest, FormatVersion, JobRef, LARGEST_RESULT, Refusal, TenantName};
use sigdb_database::Database;
use sigdb_protocol::{LockPlan, ThresholdHeader, exchange_terms, gate_digest, random};
use sigdb_runtime::store::Transaction;
use sigdb_runtime::{Fault, compute};
use sigdb_sketch::Gate;
use sigdb_threshold::{Offer, Offered, Request};

use crate::state::{MadeOffer, OpenOffers, Permit, Seed, Spent};
use crate::store::budget_key;
use crate::tenants::Tenant;
use crate::{Admission, Stage, Submission};

fn offers_key(tenant: &TenantName) -> String {
    format!("offers:{tenant}")
}

impl Admission {
    /// Makes an offer, or gives the same one again. `gate` is the digest that the querier was told.
    ///
    /// Whatever would keep the query from being answered is refused now, before it is paid for.
    pub async fn make_offer(
        &self,
        submission: Submission<'_>,
        gate: Digest,
    ) -> Result<Offer, Refusal> {
        let timer = self.deployment.metrics.timer(Stage::Offer);
        let (at, tenant, name) = (submission.at, submission.tenant, submission.database);
        let database = self.database(tenant, name).await?;
        self.refund_outdated(&submission, &database).await?;
        let terms = exchange_terms(self.gate(tenant, name, &database, Some(gate))?);
        self.check_sizes(&submission, &database)?;

        let (jobs, limits) = (&self.deployment.jobs, &self.deployment.config.limits);
        let budget = self
            .deployment
            .limits(tenant, name, &database)
            .await?
            .budget;
        let make = |Seed(seed)| compute(move || Offered::from_seed(terms, &seed));
        let seed = Seed(random());
        let (offered, mut offer) = make(seed.clone()).await;
        let fresh = MadeOffer {
            job: at.job,
            database: name.clone(),
            gate_digest: gate,
            seed,
            digest: Digest(offered.offer_digest()),
            deadline: Timestamp::now() + limits.upload_seconds.get(),
        };
        let attempt = async |change: &mut Transaction<'_>| {
            let (mut open, permit) = read_both(change, at).await?;
            let stands = |earlier: &MadeOffer| permit.is_some() || earlier.gate_digest == gate;
            if let Some(earlier) = find(&open, permit.as_ref(), at).filter(stands) {
                return Ok(earlier);
            } else if jobs.get(at).await?.is_some() {
                return Err(Refusal::KeyReused);
            }
            jobs.spent(&at.tenant, name)
                .await?
                .charge(budget, name, Timestamp::now())?;
            open.add(fresh.clone());
            change.write(
                &offers_key(&at.tenant),
                &open,
                Some(limits.upload_seconds.get()),
            );
            Ok(fresh.clone())
        };
        // A server that has just been failed over from may lack a permit that was paid for.
        jobs.store.check_current().await?;
        let made = jobs.store.transact(attempt).await?;
        if (&made.database, made.gate_digest) != (name, gate) {
            return Err(Refusal::KeyReused);
        }
        if made != fresh {
            offer = make(made.seed).await.1;
        }
        timer.stop();
        Ok(offer)
    }

    /// Charges one query, and gives the permit for a request. The same request gets it again for nothing, and any other is refused.
    ///
    /// The offer is used up, for good and on a replica too, before the request is checked. Each outcome of
    /// a check that could be tried again would show a bit of the offer's secret.
    pub async fn give_permit(
        &self,
        submission: Submission<'_>,
        mut pieces: BoxStream<'_, Result<Bytes, Refusal>>,
    ) -> Result<sigdb_threshold::Permit, Refusal> {
        let (at, tenant, name) = (submission.at, submission.tenant, submission.database);
        let (database, store) = (
            self.database(tenant, name).await?,
            &*self.deployment.jobs.store,
        );
        let (open, permit) = read_both(&mut Transaction::new(store), at).await?;
        self.refund_outdated(&submission, &database).await?;
        let offer = find(&open, permit.as_ref(), at).filter(|offer| offer.database == *name);
        let offer = offer.ok_or(Refusal::NoOffer)?;
        let terms = exchange_terms(self.gate(tenant, name, &database, Some(offer.gate_digest))?);

        let (mut request, length) = (Vec::new(), terms.request_bytes());
        while request.len() <= length
            && let Some(piece) = pieces.try_next().await?
        {
            request.extend(piece);
        }
        if request.len() != length {
            return Err(Refusal::Request(format!(
                "a request must have {length} bytes"
            )));
        }
        let timer = self.deployment.metrics.timer(Stage::Permit);
        let request = Request::from(request);
        let offered = Offered::resume(terms, &offer.seed.0, offer.digest.0);
        let permit = Permit {
            format: FormatVersion,
            offer,
            request: Digest(offered.digest(&request)),
            charged: Timestamp::now(),
            token: Digest(tenant.token_sha256),
            is_used: false,
        };
        self.check_accountable().await?;
        let budget = self
            .deployment
            .limits(tenant, name, &database)
            .await?
            .budget;
        // The moment of the charge tells our own from an earlier one, even if the transaction ran again.
        if self.take_offer(&submission, &permit, budget).await? == permit {
            self.deployment
                .audit
                .permit("permitted", &submission.requester(), database.version());
        }
        store.safeguard(&at.permit_key()).await?;
        let kept = self
            .deployment
            .jobs
            .permit(at)
            .await?
            .ok_or(Refusal::NoOffer)?;
        if kept.secrets() != permit.secrets() {
            return Err(Refusal::KeyReused);
        }
        let given = compute(move || offered.permit(request).map(|(_, permit)| permit)).await;
        let failed = |error| {
            Refusal::Request(format!(
                "{error}; its offer is used up, and was charged for"
            ))
        };
        given.map_err(failed).inspect(|_| _ = timer.stop())
    }

    /// Turns an open offer into this permit and charges for it, unless it has one. Gives the one that it then has.
    async fn take_offer(
        &self,
        submission: &Submission<'_>,
        permit: &Permit,
        allowed: (u32, u32),
    ) -> Result<Permit, Refusal> {
        let (at, name, limits) = (
            submission.at,
            submission.database,
            &self.deployment.config.limits,
        );
        let attempt = async |change: &mut Transaction<'_>| {
            let budget = budget_key(&at.tenant, name);
            let spent: Spent = change.read(&budget).await?.unwrap_or_default();
            let (mut open, earlier) = read_both(change, at).await?;
            if let Some(earlier) = earlier {
                return Ok(earlier);
            }
            open.take(&permit.offer)?;
            let spent = spent.charge(allowed, name, permit.charged)?;
            change.write(&budget, &spent, None);
            change.write(
                &offers_key(&at.tenant),
                &open,
                Some(limits.upload_seconds.get()),
            );
            change.write(&at.permit_key(), permit, Some(limits.result_seconds.get()));
            Ok(permit.clone())
        };
        self.deployment.jobs.store.transact(attempt).await
    }

    /// Takes back a permit that is unused and is for a gate or a token that has ended. It has shown nothing, and never can.
    async fn refund_outdated(
        &self,
        submission: &Submission<'_>,
        database: &Database,
    ) -> Result<(), Fault> {
        let (at, name, gate) = (
            submission.at,
            submission.database,
            database.gate().map(gate_digest),
        );
        let is_outdated = |permit: &Permit| {
            permit.admits(name, permit.offer.gate_digest)
                && (gate != Some(permit.offer.gate_digest)
                    || !submission.tenant.has_token(permit.token.0))
        };
        let attempt = async |change: &mut Transaction<'_>| {
            let Some(permit) = change.read(&at.permit_key()).await?.filter(is_outdated) else {
                return Ok(false);
            };
            let budget = budget_key(&at.tenant, name);
            let mut spent: Spent = change.read(&budget).await?.unwrap_or_default();
            spent.refund(permit.charged);
            change.write(&budget, &spent, None);
            change.delete(at.permit_key());
            Ok::<_, Fault>(true)
        };
        if self.deployment.jobs.store.transact(attempt).await? {
            self.deployment.audit.permit(
                "permit_refunded",
                &submission.requester(),
                database.version(),
            );
        }
        Ok(())
    }

    fn check_sizes(&self, submission: &Submission<'_>, database: &Database) -> Result<(), Refusal> {
        let plan = LockPlan::new(
            database,
            submission.tenant.radius_in(database),
            submission.tenant.columns.as_deref(),
        );
        let plan = plan.map_err(|error| Refusal::Unavailable(error.to_string()))?;
        self.check_query_size(database.gate().map_or(0, ThresholdHeader::file_bytes))?;
        match plan.result_bytes(database) {
            bytes if bytes > LARGEST_RESULT as u64 => Err(Refusal::LocksTooLarge(bytes)),
            _ => Ok(()),
        }
    }

    /// A database's gate. Refused if it has none, or another than the querier `expects`.
    pub fn gate<'a>(
        &self,
        tenant: &Tenant,
        name: &DatabaseName,
        database: &'a Database,
        expects: Option<Digest>,
    ) -> Result<&'a Gate, Refusal> {
        self.describe(tenant, name, database).allows("threshold")?;
        let is_expected = |gate: &&Gate| expects.is_none_or(|digest| digest == gate_digest(gate));
        database
            .gate()
            .filter(is_expected)
            .ok_or(Refusal::GateChanged)
    }
}

/// The permit is read last, so that an offer that is taken meanwhile is found in one of the two.
async fn read_both(
    change: &mut Transaction<'_>,
    at: &JobRef,
) -> Result<(OpenOffers, Option<Permit>), Fault> {
    let open = change.read(&offers_key(&at.tenant)).await?;
    Ok((
        open.unwrap_or_default(),
        change.read(&at.permit_key()).await?,
    ))
}

/// The offer that was made for a job, whether or not it has been taken.
fn find(open: &OpenOffers, permit: Option<&Permit>, at: &JobRef) -> Option<MadeOffer> {
    let taken = permit.map(|permit| permit.offer.clone());
    taken.or_else(|| open.find(at.job, Timestamp::now()).cloned())
}
