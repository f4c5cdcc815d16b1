//! Who may read the scores, and start a search.

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{AppendHeaders, IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use sigdb_api::Problem;
use sigdb_runtime::config::Secret;
use sigdb_runtime::http::{bearer_token, is_loopback};

pub(crate) async fn check(
    State(token): State<Option<Secret>>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let headers = request.headers();
    if let Some(token) = token {
        // Hashes are compared, so the time that it takes says nothing of the token.
        let shown = bearer_token(headers)
            .map(Into::into)
            .or_else(|| basic_password(headers));
        if shown.map(Sha256::digest) != Some(Sha256::digest(token.expose())) {
            let detail = "the token is missing or wrong";
            let refusal = Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail);
            let login = AppendHeaders([(header::WWW_AUTHENTICATE, "Basic realm=\"sigdb\"")]);
            return Ok((login, refusal).into_response());
        }
    } else {
        // A web page could point a name of its own at loopback, and read the scores through the browser.
        let host = headers
            .get(header::HOST)
            .and_then(|host| Authority::try_from(host.as_bytes()).ok());
        if !host.is_some_and(|host| is_loopback(host.host())) {
            let detail = "without a token, this service answers only to localhost";
            return Err(Problem::new(StatusCode::FORBIDDEN, "host", detail));
        }
    }
    let private = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((private, next.run(request).await).into_response())
}

/// A browser asks its user for the token as a password, with any name.
fn basic_password(headers: &HeaderMap) -> Option<String> {
    let header = headers.get(header::AUTHORIZATION)?.as_bytes();
    let login = BASE64_STANDARD
        .decode(header.strip_prefix(b"Basic ")?)
        .ok()?;
    Some(str::from_utf8(&login).ok()?.split_once(':')?.1.to_owned())
}
