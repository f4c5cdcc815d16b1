//! `POST /v1/databases/{database}/jobs`: a query, streamed.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, BodyDataStream};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::{Bytes, BytesMut};
use futures_util::{StreamExt, stream};
use sigdb_api::{JobId, JobRef, Problem, Refusal, State};
use sigdb_jobs::{Admitted, Deployment, Job, PIECE_BYTES, Pieces, Submission};
use tokio::time::{Instant, timeout, timeout_at};
use tracing::{Instrument, warn};

use crate::caller::Caller;

/// An upload that takes this long over one piece is given up, so that a trickle can't hold room.
const PIECE_TIME: Duration = Duration::from_secs(60);
/// After an early answer, the rest of the body is read and dropped for this long. Many clients
/// look at the answer only once they have sent everything.
const LINGER: Duration = Duration::from_secs(10);
/// How long an answer waits for the broker to hear of its job.
const ANNOUNCE: Duration = Duration::from_secs(1);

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
    caller.requester.job = Some(job);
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
    let Admitted { job, new } = tokio::spawn(task.instrument(span))
        .await
        .map_err(crashed)??;
    let location = [(header::LOCATION, format!("/v1/jobs/{}", job.status.id))];
    let status = match new {
        true => StatusCode::ACCEPTED,
        false => StatusCode::OK,
    };
    Ok((status, location, Json(job.status)).into_response())
}

async fn admit(
    caller: &Caller,
    at: &JobRef,
    headers: &HeaderMap,
    body: &mut BodyDataStream,
) -> Result<Admitted, Refusal> {
    let (intake, tenant) = (&caller.intake, &caller.tenant);
    let limits = &intake.deployment.config.limits;
    let length = headers
        .get(header::CONTENT_LENGTH)
        .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if length.is_some_and(|length| length > limits.query_mib.get()) {
        return Err(Refusal::TooLarge(limits.query_mib.get()));
    }
    let most = tenant.jobs_in_flight.unwrap_or(limits.jobs_in_flight);
    let _place = intake.begin_upload(&caller.name, most)?;

    let allowed = limits.upload_seconds.get();
    let cutter = PieceCutter {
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
        peer: caller.requester.peer,
    };
    let pieces = Pieces::Arriving(pieces.boxed());
    let admitted = intake.admission.admit(submission, pieces).await?;

    if admitted.job.status.state == State::Queued {
        announce(intake.deployment.clone(), admitted.job.clone()).await;
    }
    Ok(admitted)
}

/// The job is accepted and paid for whether or not the broker hears of it now, so a broker that
/// hangs mustn't hold the answer up.
async fn announce(deployment: Arc<Deployment>, job: Job) {
    let announce = async move {
        if let Err(fault) = deployment.dispatcher.announce(&job).await {
            warn!(%fault, "the job is stored but not published; a collector will publish it");
        }
    };
    let _ = timeout(ANNOUNCE, tokio::spawn(announce.in_current_span())).await;
}

/// Cuts a body into pieces of one size, within the time allowed.
struct PieceCutter<'a> {
    body: &'a mut BodyDataStream,
    buffer: BytesMut,
    allowed: Duration,
    deadline: Instant,
}

impl PieceCutter<'_> {
    async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let deadline = self.deadline.min(Instant::now() + PIECE_TIME);
        while self.buffer.len() < PIECE_BYTES {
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
        let piece = self.buffer.split_to(self.buffer.len().min(PIECE_BYTES));
        Ok((!piece.is_empty()).then(|| piece.freeze()))
    }
}
