//! Who may read the scores, and start a search.

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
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
            let mut refusal = Problem::new(
                StatusCode::UNAUTHORIZED,
                "unauthorized",
                "the token is missing or wrong",
            )
            .into_response();
            refusal.headers_mut().append(
                header::WWW_AUTHENTICATE,
                HeaderValue::from_static("Basic realm=\"sigdb\""),
            );
            return Ok(refusal);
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

/// A browser asks its user for the token as a password, with any name.
fn basic_password(headers: &HeaderMap) -> Option<String> {
    let encoded = headers
        .get(header::AUTHORIZATION)?
        .to_str()
        .ok()?
        .strip_prefix("Basic ")?;
    Some(
        String::from_utf8(BASE64_STANDARD.decode(encoded).ok()?)
            .ok()?
            .split_once(':')?
            .1
            .to_owned(),
    )
}
