//! `POST /v1/databases/{database}/jobs`: a query, streamed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Json;
use axum::body::{Body, BodyDataStream};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::{Bytes, BytesMut};
use futures_util::{StreamExt, stream};
use sigdb_jobs::{
    Admitted, Job, JobId, JobRef, Owner, Pieces, Refusal, State, Submission, TenantName,
};
use sigdb_runtime::http::Problem;
use tokio::time::{Instant, timeout, timeout_at};
use tracing::{Instrument, warn};

use crate::caller::Caller;

/// An upload that takes this long over one piece is given up, so that a trickle can't hold room.
const PIECE: Duration = Duration::from_secs(60);
/// After an early answer, the rest of the body is read and dropped for this long. Many clients
/// look at the answer only once they have sent everything.
const LINGER: Duration = Duration::from_secs(10);
/// How long an answer waits for the broker to hear of its job.
const ANNOUNCE: Duration = Duration::from_secs(1);

/// By tenant, a reference for each upload that this process is reading. It bounds their memory
/// before they have a place in the store.
#[derive(Default)]
pub(crate) struct Uploads(Mutex<HashMap<TenantName, Arc<()>>>);

impl Uploads {
    fn begin(&self, tenant: &TenantName, most: u32) -> Result<Arc<()>, Refusal> {
        let mut uploads = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let count = uploads.entry(tenant.clone()).or_default();
        (Arc::strong_count(count) <= most as usize)
            .then(|| count.clone())
            .ok_or(Refusal::InFlight(most))
    }
}

pub(crate) async fn submit(
    mut caller: Caller,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Problem> {
    let key = headers.get("idempotency-key").filter(|key| !key.is_empty());
    let job = key.map_or_else(JobId::random, |key| {
        JobId::from_key(&caller.name, key.as_bytes())
    });
    let at = JobRef {
        tenant: caller.name.clone(),
        job,
    };
    caller.asker.job = Some(job);
    let span = at.span();

    // As a task of its own, it is not cut short between two steps if the client goes away.
    let task = async move {
        let mut body = body.into_data_stream();
        let outcome = caller
            .answer(admit(&caller, &at, &headers, &mut body))
            .await;
        tokio::spawn(timeout(LINGER, async move {
            while let Some(Ok(_)) = body.next().await {}
        }));
        outcome
    };
    let crashed = |_| {
        Problem::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "crashed",
            "intake crashed on this query",
        )
    };
    let Admitted { job, new, .. } = tokio::spawn(task.instrument(span))
        .await
        .map_err(crashed)??;
    let location = [(header::LOCATION, format!("/v1/jobs/{}", job.status.id))];
    Ok((
        if new {
            StatusCode::ACCEPTED
        } else {
            StatusCode::OK
        },
        location,
        Json(job.status),
    )
        .into_response())
}

async fn admit(
    caller: &Caller,
    at: &JobRef,
    headers: &HeaderMap,
    body: &mut BodyDataStream,
) -> Result<Admitted, Refusal> {
    let (intake, tenant) = (&caller.intake, &caller.tenant);
    let limits = &intake.owner.config.limits;
    let length = headers
        .get(header::CONTENT_LENGTH)
        .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if length.is_some_and(|length| length > limits.query_mib.get()) {
        return Err(Refusal::TooLarge(limits.query_mib.get()));
    }
    let _place = intake
        .uploads
        .begin(&caller.name, caller.jobs_in_flight())?;

    let allowed = limits.upload_seconds.get();
    let cutter = Cutter {
        body,
        buffer: BytesMut::new(),
        allowed,
        deadline: Instant::now() + allowed,
    };
    let pieces = stream::try_unfold(cutter, |mut cutter| async {
        Ok(cutter.next().await?.map(|piece| (piece, cutter)))
    });
    let submission = Submission {
        at,
        tenant,
        database: caller.database()?,
        peer: caller.asker.peer,
    };
    let admitted = intake
        .owner
        .admit(
            &intake.catalog,
            submission,
            Pieces::Arriving(pieces.boxed()),
        )
        .await?;

    if admitted.job.status.state == State::Queued {
        announce(intake.owner.clone(), admitted.job.clone()).await;
    }
    Ok(admitted)
}

/// The job is accepted and paid for whether or not the broker hears of it now, so a broker that
/// hangs mustn't hold the answer up.
async fn announce(owner: Arc<Owner>, job: Job) {
    let announce = async move {
        if let Err(fault) = owner.announce(&job).await {
            warn!(%fault, "the job is stored but not published; a collector will publish it");
        }
    };
    let _ = timeout(ANNOUNCE, tokio::spawn(announce.in_current_span())).await;
}

/// Cuts a body into pieces of one size, within the time allowed.
struct Cutter<'a> {
    body: &'a mut BodyDataStream,
    buffer: BytesMut,
    allowed: Duration,
    deadline: Instant,
}

impl Cutter<'_> {
    async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let deadline = self.deadline.min(Instant::now() + PIECE);
        while self.buffer.len() < Pieces::BYTES {
            match timeout_at(deadline, self.body.next()).await {
                Ok(Some(Ok(bytes))) => self.buffer.extend_from_slice(&bytes),
                Ok(Some(Err(_))) => {
                    return Err(Refusal::Upload(
                        "the connection broke during the upload".into(),
                    ));
                }
                Ok(None) => break,
                Err(_) if Instant::now() < self.deadline => {
                    return Err(Refusal::Upload(
                        "the upload is slower than 2 MiB a minute".into(),
                    ));
                }
                Err(_) => return Err(Refusal::Timeout(self.allowed.as_secs())),
            }
        }
        let piece = self.buffer.split_to(self.buffer.len().min(Pieces::BYTES));
        Ok((!piece.is_empty()).then(|| piece.freeze()))
    }
}
