//! Who may read the scores, and start a search.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{AppendHeaders, IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use sigdb_api::Problem;
use sigdb_runtime::config::Secret;
use sigdb_runtime::http::bearer_token;

pub(crate) async fn check(
    State(token): State<Secret>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let headers = request.headers();
    // Hashes are compared, so the time that it takes says nothing of the token.
    let shown = bearer_token(headers)
        .map(Into::into)
        .or_else(|| basic_password(headers));
    if shown.map(Sha256::digest) != Some(Sha256::digest(token.expose())) {
        let detail = "the token is missing or wrong; use the link that the service printed when it started, or its decrypt_token";
        let refusal = Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail);
        let login = AppendHeaders([(header::WWW_AUTHENTICATE, "Basic realm=\"sigdb\"")]);
        return Ok((login, refusal).into_response());
    }
    let private = [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((private, next.run(request).await).into_response())
}

/// A browser sends the token as a password, with any name: from the link, or after asking its user. Unlike a cookie, that goes to no other port.
fn basic_password(headers: &HeaderMap) -> Option<String> {
    let header = headers.get(header::AUTHORIZATION)?.as_bytes();
    let login = BASE64_STANDARD
        .decode(header.strip_prefix(b"Basic ")?)
        .ok()?;
    Some(str::from_utf8(&login).ok()?.split_once(':')?.1.to_owned())
}
