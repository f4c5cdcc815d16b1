//! What a tenant sends for one query, each under that query's idempotency key: for a search by threshold
//! `POST /v1/databases/{database}/offers` and `…/permits`, and then for any search `…/jobs`.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, BodyDataStream};
use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use sigdb_api::{Digest, JobId, JobRef, Problem, Refusal, State};
use sigdb_jobs::{Admitted, Deployment, Job, Pieces, Submission};
use tokio::time::timeout;
use tracing::{Instrument, warn};

use crate::body;
use crate::caller::Caller;

/// How long an answer waits for the broker to hear of its job.
const ANNOUNCE: Duration = Duration::from_secs(1);

/// One request of a query's, and the job that it is for.
struct Upload {
    caller: Caller,
    at: JobRef,
    headers: HeaderMap,
    body: BodyDataStream,
}

#[derive(Deserialize)]
pub(crate) struct Expected {
    gate_digest: Digest,
}

pub(crate) async fn offer(
    caller: Caller,
    expected: Result<Query<Expected>, QueryRejection>,
    headers: HeaderMap,
    body: Body,
) -> Result<Vec<u8>, Problem> {
    let step = |upload: Upload| async {
        let make = async {
            let (Some(_), Ok(Query(expected))) = (idempotency_key(&upload.headers), expected)
            else {
                return Err(Refusal::Request(
                    "an offer needs an Idempotency-Key, and ?gate_digest= with the database's"
                        .into(),
                ));
            };
            let (caller, _place) = (&upload.caller, begin(&upload.caller)?);
            let submission = submission(caller, &upload.at)?;
            let offer = caller
                .intake
                .admission
                .make_offer(submission, expected.gate_digest)
                .await?;
            Ok(offer.as_ref().to_vec())
        };
        (make.await, upload)
    };
    run(caller, headers, body, step).await
}

pub(crate) async fn permit(
    caller: Caller,
    headers: HeaderMap,
    body: Body,
) -> Result<Vec<u8>, Problem> {
    let step = |mut upload: Upload| async {
        let give = async {
            let (caller, _place) = (&upload.caller, begin(&upload.caller)?);
            let allowed = caller.intake.deployment.config.limits.upload_seconds.get();
            let (submission, request) = (
                submission(caller, &upload.at)?,
                body::pieces(&mut upload.body, allowed),
            );
            let permit = caller
                .intake
                .admission
                .give_permit(submission, request)
                .await?;
            Ok(permit.as_ref().to_vec())
        };
        (give.await, upload)
    };
    run(caller, headers, body, step).await
}

pub(crate) async fn submit(
    caller: Caller,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Problem> {
    let step = |mut upload: Upload| async { (admit(&mut upload).await, upload) };
    let Admitted { job, new } = run(caller, headers, body, step).await?;
    let location = [(header::LOCATION, format!("/v1/jobs/{}", job.status.id))];
    let status = match new {
        true => StatusCode::ACCEPTED,
        false => StatusCode::OK,
    };
    Ok((status, location, Json(job.status)).into_response())
}

fn idempotency_key(headers: &HeaderMap) -> Option<&[u8]> {
    Some(headers.get("idempotency-key")?.as_bytes()).filter(|key| !key.is_empty())
}

/// Runs a step as a task of its own, so that it is not cut short between two changes if the client goes away.
async fn run<
    T: Send + 'static,
    F: Future<Output = (Result<T, Refusal>, Upload)> + Send + 'static,
>(
    mut caller: Caller,
    headers: HeaderMap,
    body: Body,
    step: impl FnOnce(Upload) -> F,
) -> Result<T, Problem> {
    let job = idempotency_key(&headers)
        .map_or_else(JobId::random, |key| JobId::from_key(&caller.name, key));
    let tenant = caller.name.clone();
    caller.requester.job = Some(job);
    let (at, body) = (JobRef { tenant, job }, body.into_data_stream());
    let (span, step) = (
        at.span(),
        step(Upload {
            caller,
            at,
            headers,
            body,
        }),
    );
    let task = async {
        let (outcome, Upload { caller, body, .. }) = step.await;
        body::discard(body);
        caller.answer(async { outcome }).await
    };
    let crashed = |_| {
        Problem::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "crashed",
            "intake crashed on this query",
        )
    };
    tokio::spawn(task.instrument(span)).await.map_err(crashed)?
}

/// Counts an upload of the caller's, until what this gives is dropped.
fn begin(caller: &Caller) -> Result<Arc<()>, Refusal> {
    let limits = &caller.intake.deployment.config.limits;
    let most = caller
        .tenant
        .jobs_in_flight
        .unwrap_or(limits.jobs_in_flight);
    caller.intake.begin_upload(&caller.name, most)
}

fn submission<'a>(caller: &'a Caller, at: &'a JobRef) -> Result<Submission<'a>, Refusal> {
    Ok(Submission {
        at,
        tenant: &caller.tenant,
        database: caller.database()?,
        peer: caller.requester.peer,
    })
}

async fn admit(
    Upload {
        caller,
        at,
        headers,
        body,
    }: &mut Upload,
) -> Result<Admitted, Refusal> {
    let intake = &caller.intake;
    let limits = &intake.deployment.config.limits;
    let length = headers
        .get(header::CONTENT_LENGTH)
        .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if length.is_some_and(|length| length > limits.query_mib.get()) {
        return Err(Refusal::TooLarge(limits.query_mib.get()));
    }
    let _place = begin(caller)?;
    let pieces = Pieces::Arriving(body::pieces(body, limits.upload_seconds.get()));
    let admitted = intake
        .admission
        .admit(submission(caller, at)?, pieces)
        .await?;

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
