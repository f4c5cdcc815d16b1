//! `/v1/jobs`.

use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::RawQuery;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sigdb_api::{Problem, Refusal, Status};
use tracing::Instrument;

use crate::caller::Caller;

/// Proxies commonly give up on an answer after 30 or 60 seconds.
const LONGEST_HOLD: Duration = Duration::from_secs(20);

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let recent = async { Ok(caller.intake.deployment.jobs.recent(&caller.name).await?) };
    let statuses = caller
        .answer(recent)
        .await?
        .into_iter()
        .map(|job| job.status);
    Ok(Json(json!({"jobs": Vec::from_iter(statuses)})))
}

/// With `?wait=SECONDS`, the answer is held back until the job has ended or that time is up.
pub(crate) async fn status(caller: Caller, query: RawQuery) -> Result<Json<Status>, Problem> {
    let options = query.0.unwrap_or_default();
    let wait = |option: &str| option.strip_prefix("wait=")?.parse().ok();
    let hold = Duration::from_secs(options.split('&').find_map(wait).unwrap_or(0));
    let (started, shutdown) = (Instant::now(), &caller.intake.deployment.context.shutdown);
    loop {
        let status = caller.answer(caller.job()).await?.status;
        let held = started.elapsed();
        if status.state.is_final() || held >= hold.min(LONGEST_HOLD) || shutdown.is_cancelled() {
            return Ok(Json(status));
        }
        let pause = (held / 20).clamp(Duration::from_millis(10), Duration::from_millis(250));
        tokio::time::sleep(pause).await;
    }
}

pub(crate) async fn cancel(caller: Caller) -> Result<Json<Status>, Problem> {
    let finisher = &caller.intake.deployment.finisher;
    let cancel = async {
        let at = caller.job().await?.at();
        let cancel = finisher.cancel(&at, "its tenant cancelled it");
        cancel.instrument(at.span()).await?.ok_or(Refusal::NoJob)
    };
    Ok(Json(caller.answer(cancel).await?.status))
}

pub(crate) async fn result(caller: Caller) -> Result<Response, Problem> {
    let jobs = &caller.intake.deployment.jobs;
    let result = async { jobs.result(&caller.job().await?).await };
    let kind = [(header::CONTENT_TYPE, "application/octet-stream")];
    Ok((kind, caller.answer(result).await?).into_response())
}

pub(crate) async fn delete_result(caller: Caller) -> Result<StatusCode, Problem> {
    let jobs = &caller.intake.deployment.jobs;
    let delete = async { jobs.delete_result(&caller.job().await?).await };
    caller.answer(delete).await.map(|()| StatusCode::NO_CONTENT)
}
