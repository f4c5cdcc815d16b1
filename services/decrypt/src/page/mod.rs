//! The page on which a person drops samples and gets their report, and the routes that only it calls.
//!
//! Loading the page asks the owner for the databases and the jobs. Nothing else here reaches the owner
//! but a search itself, so the page's own requests can't show it when a result was decrypted.

use std::num::NonZero;
use std::sync::Arc;

use axum::extract::multipart::MultipartError;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Path, Query, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use sigdb_api::{DatabaseName, JobId, Offer, Problem};
use sigdb_report::{self as report, printable};
use sigdb_search::Samples;

use crate::routes::bad_option;
use crate::scores::Decrypter;
use crate::searches::{SearchStatus, Searches};

/// A request that spends queries must have this header. A browser lets another site's page send one
/// only if this service first agrees to it, which it never does.
const OWN_PAGE: &str = "sigdb-page";
/// The files of one search are held in memory.
const LARGEST_UPLOAD: usize = 1 << 30;
/// Each is a temporary file that is held open, and a process may commonly have 1,024.
const MOST_FILES: usize = 800;

struct Page {
    decrypter: Arc<Decrypter>,
    searches: Option<Searches>,
}

type PageState = State<Arc<Page>>;

pub(crate) fn routes(decrypter: Arc<Decrypter>, searches: Option<Searches>) -> Router {
    Router::new()
        .route("/", get(page))
        .route("/page/searches", get(list).post(start))
        .route("/page/searches/{id}/{file}", get(output))
        .layer(DefaultBodyLimit::max(LARGEST_UPLOAD))
        .with_state(Arc::new(Page {
            decrypter,
            searches,
        }))
}

impl Page {
    fn searches(&self) -> Result<&Searches, Problem> {
        let detail = "to search from here, start this service with SIGDB_SERVER and SIGDB_TOKEN";
        let refusal = || Problem::new(StatusCode::NOT_FOUND, "no_route", detail);
        self.searches.as_ref().ok_or_else(refusal)
    }
}

async fn page(State(page): PageState) -> impl IntoResponse {
    let results = &page.decrypter.results;
    let lists = async { Ok::<_, Problem>((results.databases().await?, results.jobs().await?)) };
    let (lists, trouble) = match lists.await {
        Ok(lists) => (lists, None),
        Err(problem) => (Default::default(), Some(printable(&problem.detail))),
    };
    let status = if trouble.is_some() {
        StatusCode::BAD_GATEWAY
    } else {
        StatusCode::OK
    };
    let values = json!({
        "searchable": page.searches.is_some(),
        "databases": Vec::from_iter(lists.0.iter().map(choice)),
        "jobs": lists.1,
        "trouble": trouble,
        "largest": LARGEST_UPLOAD,
    });
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    let html = report::html_app(include_str!("page.html"), style, script, values);
    // In a frame, another site could trick its user into pressing the button.
    let unframed = [(header::CONTENT_SECURITY_POLICY, "frame-ancestors 'none'")];
    (
        status,
        unframed,
        Html(html.expect("the template takes any status")),
    )
}

fn choice(offer: &Offer) -> Value {
    let by_threshold = offer
        .threshold
        .as_ref()
        .filter(|_| offer.schemes.len() == 1);
    let gives = by_threshold.map_or("allele distances".into(), |terms| {
        format!(
            "the entries within {}",
            report::count(terms.radius, "difference", "differences")
        )
    });
    let takes = match (
        offer.parameters.has_loci(),
        offer.parameters.typical_bases(),
    ) {
        (false, _) => "Takes sequences or reads, and gives similarities.".into(),
        (true, Some(_)) => format!("Takes assemblies, and gives {gives}."),
        (true, None) => format!("Takes allele tables, and gives {gives}."),
    };
    json!({
        "name": offer.name,
        "entries": report::count(offer.entries, "entry", "entries"),
        "takes": takes,
        "description": offer.public_info.description.as_deref().map(printable),
        "contact": offer.public_info.contact.as_deref().map(printable),
        "budget": offer.budget,
    })
}

async fn list(State(page): PageState) -> Result<Json<Vec<SearchStatus>>, Problem> {
    Ok(Json(page.searches()?.statuses()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Choices {
    database: DatabaseName,
    min_count: NonZero<u32>,
}

async fn start(
    State(page): PageState,
    choices: Result<Query<Choices>, QueryRejection>,
    request: Request,
) -> Result<StatusCode, Problem> {
    if !request.headers().contains_key(OWN_PAGE) {
        let detail = "only this service's own page may start a search";
        return Err(Problem::new(StatusCode::FORBIDDEN, "other_site", detail));
    }
    let (searches, Query(choices)) = (page.searches()?, choices.map_err(bad_option)?);
    let mut form = Multipart::from_request(request, &())
        .await
        .map_err(bad_option)?;
    let broken =
        |error: MultipartError| Problem::new(error.status(), "bad_upload", error.body_text());
    let (mut names, mut files) = (Vec::new(), Vec::new());
    while let Some(field) = form.next_field().await.map_err(broken)? {
        let name = field.file_name().unwrap_or("sample").to_owned();
        // As bytes, a file can't be a list of paths, by which a caller could have this machine's files read.
        files.push(Samples::from_bytes(
            &name,
            field.bytes().await.map_err(broken)?,
        ));
        names.push(printable(&name));
    }
    let samples = files
        .into_iter()
        .reduce(Samples::and)
        .filter(|_| names.len() <= MOST_FILES);
    let samples =
        samples.ok_or_else(|| bad_option(format_args!("give from 1 to {MOST_FILES} files")))?;
    searches.start(
        choices.database,
        names,
        samples.min_count(choices.min_count.get()),
    )?;
    Ok(StatusCode::ACCEPTED)
}

async fn output(
    State(page): PageState,
    path: Result<Path<(JobId, String)>, PathRejection>,
) -> Result<impl IntoResponse, Problem> {
    let detail = "this report is no longer kept; each sample's own is in the page's list of jobs";
    let gone = || Problem::new(StatusCode::NOT_FOUND, "no_route", detail);
    let Path((id, file)) = path.map_err(|_| gone())?;
    let [html, csv] = page.searches()?.outputs(id).ok_or_else(gone)?;
    match &*file {
        "report.html" => Ok(([(header::CONTENT_TYPE, "text/html; charset=utf-8")], html)),
        "scores.csv" => Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], csv)),
        _ => Err(gone()),
    }
}
