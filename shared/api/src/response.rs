//! A [`Problem`] as a server sends it.

use axum::Router;
use axum::response::{IntoResponse, Response};
use http::{HeaderValue, StatusCode, header};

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
        let mut response = (status, axum::Json(&self)).into_response();
        let headers = response.headers_mut();
        headers.insert(
            header::CONTENT_TYPE,
            HeaderValue::from_static("application/problem+json"),
        );
        headers.extend(
            self.retry_after
                .map(|seconds| (header::RETRY_AFTER, seconds.into())),
        );
        if status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
