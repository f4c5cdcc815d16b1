//! `/v1/jobs`.

use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::RawQuery;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sigdb_jobs::{Job, Refusal, Status};
use sigdb_runtime::http::Problem;
use tracing::Instrument;

use crate::caller::Caller;

/// Proxies commonly give up on an answer after 30 or 60 seconds.
const LONGEST_HOLD: Duration = Duration::from_secs(20);

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let jobs = caller
        .answer(async { Ok(caller.intake.owner.jobs.recent(&caller.name).await?) })
        .await?;
    Ok(Json(
        json!({"jobs": Vec::from_iter(jobs.into_iter().map(|job| job.status))}),
    ))
}

/// A client that hears that there is no such job pays for another, so that is made sure of first.
async fn job(caller: &Caller) -> Result<Job, Refusal> {
    let (jobs, at) = (&caller.intake.owner.jobs, caller.job()?);
    if let Some(job) = jobs.get(&at).await? {
        return Ok(job);
    }
    jobs.0.check_current().await?;
    jobs.get(&at).await?.ok_or(Refusal::NoJob)
}

/// With `?wait=SECONDS`, the answer is held back until the job has ended or that time is up.
pub(crate) async fn status(caller: Caller, query: RawQuery) -> Result<Json<Status>, Problem> {
    let options = query.0.unwrap_or_default();
    let wait = |option: &str| option.strip_prefix("wait=")?.parse().ok();
    let hold = Duration::from_secs(options.split('&').find_map(wait).unwrap_or(0));
    let (started, shutdown) = (Instant::now(), &caller.intake.owner.context.shutdown);
    loop {
        let status = caller.answer(job(&caller)).await?.status;
        let held = started.elapsed();
        if status.state.is_final() || held >= hold.min(LONGEST_HOLD) || shutdown.is_cancelled() {
            return Ok(Json(status));
        }
        let pause = (held / 20).clamp(Duration::from_millis(10), Duration::from_millis(250));
        tokio::time::sleep(pause).await;
    }
}

pub(crate) async fn cancel(caller: Caller) -> Result<Json<Status>, Problem> {
    let cancel = async {
        let at = job(&caller).await?.at();
        caller
            .intake
            .owner
            .cancel(&at, "its tenant cancelled it")
            .instrument(at.span())
            .await?
            .ok_or(Refusal::NoJob)
    };
    Ok(Json(caller.answer(cancel).await?.status))
}

pub(crate) async fn result(caller: Caller) -> Result<Response, Problem> {
    let result = async { caller.intake.owner.jobs.result(&job(&caller).await?).await };
    Ok((
        [(header::CONTENT_TYPE, "application/octet-stream")],
        caller.answer(result).await?,
    )
        .into_response())
}
