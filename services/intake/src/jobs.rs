//! `/v1/jobs`.

use axum::Json;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sigdb_jobs::{Job, Refusal, Status};
use sigdb_runtime::http::Problem;
use tracing::Instrument;

use crate::caller::Caller;

pub(crate) async fn list(caller: Caller) -> Result<Json<Value>, Problem> {
    let jobs = caller
        .answer(async { Ok(caller.intake.owner.jobs.recent(&caller.name).await?) })
        .await?;
    Ok(Json(
        json!({"jobs": Vec::from_iter(jobs.into_iter().map(|job| job.status))}),
    ))
}

async fn job(caller: &Caller) -> Result<Job, Refusal> {
    caller
        .intake
        .owner
        .jobs
        .get(&caller.job()?)
        .await?
        .ok_or(Refusal::NoJob)
}

pub(crate) async fn status(caller: Caller) -> Result<Json<Status>, Problem> {
    Ok(Json(caller.answer(job(&caller)).await?.status))
}

pub(crate) async fn cancel(caller: Caller) -> Result<Json<Status>, Problem> {
    let cancel = async {
        let at = caller.job()?;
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
