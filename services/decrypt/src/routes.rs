//! The API.

use std::num::NonZero;
use std::sync::Arc;

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use sigdb_api::{JobId, Problem, Refusal};
use sigdb_client::record::NamedStatus;
use sigdb_report::{self as report, Caveats, Format, View};
use sigdb_runtime::blocking;
use tracing::Instrument;

use crate::scores::Decrypter;

/// Says what couldn't be checked of the result behind some scores.
const UNCHECKED: HeaderName = HeaderName::from_static("sigdb-unchecked");

type ApiState = State<Arc<Decrypter>>;
type JobPath = Result<Path<JobId>, PathRejection>;

pub(crate) fn routes(decrypter: Arc<Decrypter>) -> Router {
    Router::new()
        .route("/v1/jobs", get(list))
        .route("/v1/jobs/{job}", get(status))
        .route("/v1/jobs/{job}/scores", get(scores))
        .with_state(decrypter)
}

fn job(path: JobPath) -> Result<JobId, Problem> {
    path.map(|Path(job)| job)
        .map_err(|_| Refusal::NoJob.problem())
}

async fn list(State(decrypter): ApiState) -> Result<Json<Value>, Problem> {
    Ok(Json(json!({"jobs": decrypter.results.jobs().await?})))
}

async fn status(State(decrypter): ApiState, path: JobPath) -> Result<Json<NamedStatus>, Problem> {
    decrypter.results.status(job(path)?).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    format: Option<String>,
    top: Option<NonZero<usize>>,
    sort: Option<String>,
    min_score: Option<f64>,
    max_distance: Option<u32>,
}

pub(crate) fn bad_option(reason: impl ToString) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "bad_option", reason)
}

impl Options {
    fn format(&self) -> Result<(Format, &'static str), Problem> {
        match self.format.as_deref() {
            None | Some("json") => Ok((Format::Json, "application/json")),
            Some("tsv") => Ok((Format::Tsv, "text/tab-separated-values; charset=utf-8")),
            Some("csv") => Ok((Format::Csv, "text/csv; charset=utf-8")),
            Some("html") => Ok((Format::Html, "text/html; charset=utf-8")),
            Some(_) => Err(bad_option("format is json, tsv, csv or html")),
        }
    }

    fn view(&self) -> Result<View, Problem> {
        if self
            .min_score
            .is_some_and(|score| !(0.0..=1.0).contains(&score))
        {
            return Err(bad_option("min_score is a fraction from 0 to 1"));
        }
        let mut view = View::default();
        if let Some(column) = &self.sort {
            view = view.sorted_by(column.parse().map_err(bad_option)?);
        }
        (view.top, view.min_score) = (self.top.map(NonZero::get), self.min_score);
        view.max_distance = self.max_distance;
        Ok(view)
    }
}

async fn scores(
    State(decrypter): ApiState,
    path: JobPath,
    options: Result<Query<Options>, QueryRejection>,
) -> Result<Response, Problem> {
    let (job, Query(options)) = (job(path)?, options.map_err(bad_option)?);
    let ((format, content_type), view) = (options.format()?, options.view()?);
    let span = tracing::error_span!("job", %job);
    let result = decrypter.results.get(job).instrument(span.clone()).await?;
    let mut caveats = Caveats::default();
    caveats.warnings.extend(result.unchecked.clone());
    let unchecked = result.unchecked.as_deref().map(HeaderValue::from_str);
    let unchecked = unchecked
        .and_then(Result::ok)
        .map(|text| [(UNCHECKED, text)]);
    let (scores, told) = decrypter.scores(result).instrument(span).await?;
    caveats.warnings.extend(told.warnings);
    caveats.missing = told.missing;
    view.check(&scores.parameters).map_err(bad_option)?;
    let body = blocking(move || {
        let mut body = Vec::new();
        report::write_partial(
            &mut body,
            std::slice::from_ref(&scores),
            &caveats,
            &view,
            format,
        )
        .expect("memory takes any write");
        body
    });
    let kind = [(header::CONTENT_TYPE, content_type)];
    Ok((kind, unchecked, body.await).into_response())
}
