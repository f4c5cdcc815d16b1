//! A [`Problem`] as a server sends it.

use axum::Router;
use axum::response::{IntoResponse, Response};
use http::{StatusCode, header};

use crate::Problem;

impl Problem {
    /// Makes the router answer an unknown route or method with a [`Problem`] too.
    pub fn as_fallback<S: Clone + Send + Sync + 'static>(router: Router<S>) -> Router<S> {
        let no_route = Self::new(StatusCode::NOT_FOUND, "no_route", "there is no such route");
        let no_method = Self::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "no_method",
            "this route doesn't take this method",
        );
        router
            .fallback(no_route)
            .method_not_allowed_fallback(no_method)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::BAD_GATEWAY);
        let kind = [(header::CONTENT_TYPE, "application/problem+json")];
        let wait = self
            .retry_after
            .map(|seconds| [(header::RETRY_AFTER, seconds)]);
        let login =
            (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (status, kind, wait, login, axum::Json(self)).into_response()
    }
}
