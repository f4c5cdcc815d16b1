//! Who may read the scores.

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use sigdb_runtime::config::Secret;
use sigdb_runtime::http::{Problem, bearer_token, is_loopback};

pub(crate) async fn check(
    State(token): State<Option<Secret>>,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let headers = request.headers();
    if let Some(token) = token {
        // Hashes are compared, so the time that it takes says nothing of the token.
        if bearer_token(headers).map(Sha256::digest) != Some(Sha256::digest(token.expose())) {
            return Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "unauthorized",
                "the token is missing or wrong",
            ));
        }
    } else {
        // A web page could point a name of its own at loopback, and read the scores through the browser.
        let host = headers
            .get(header::HOST)
            .and_then(|host| Authority::try_from(host.as_bytes()).ok());
        if !host.is_some_and(|host| is_loopback(host.host())) {
            return Err(Problem::new(
                StatusCode::FORBIDDEN,
                "host",
                "without a token, this service answers only to localhost",
            ));
        }
    }
    let mut response = next.run(request).await;
    response
        .headers_mut()
        .insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response.headers_mut().insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
    Ok(response)
}
