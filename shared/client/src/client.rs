//! The routes of intake, as methods.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use reqwest::header::{AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::{Body, Certificate, Method, RequestBuilder, Url, redirect};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sigdb_api::{
    DatabaseName, Digest, JobId, LARGEST_RESULT, Offer, PublicChunk, PublicFile, Refusal, Status,
};
use sigdb_runtime::config::Secret;
use sigdb_runtime::tls;
use tokio::sync::Notify;

use crate::exchange::{SILENCE, exchange};
use crate::retry::Retries;
use crate::{ClientError, RetryLimits};

/// How a URL starts whose user accepts that the token crosses a network unencrypted.
const INSECURE: &str = "http+insecure://";
/// An answer that is longer is refused, so that a server can't exhaust the querier's memory.
const LONGEST_JSON: usize = 4 << 20;
/// The same for an offer, a permit or a list of chunks.
const LONGEST_STEP: usize = 32 << 20;
/// The longest that a request may take, uploads included.
const REQUEST: Duration = Duration::from_secs(3_600);
/// The same for a step that sends a few megabytes at most.
const STEP: Duration = Duration::from_secs(300);
/// How long the server is asked to hold a request for a job's status, unless the job ends sooner.
const HOLD_SECONDS: u32 = 2;
/// A server that is shutting down answers at once, and must not be asked in a tight loop.
const SHORTEST_POLL: Duration = Duration::from_millis(400);

/// A connection to one owner's server as one *tenant*, the account that a token stands for.
///
/// Any request fails with a [`ClientError`] if the server can't be reached or trusted, refuses the
/// token or the request, or gives an answer that can't be used.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Url,
    retries: Retries,
}

impl Client {
    /// A client of the server at this URL, with the limits of a [first request](RetryLimits::FIRST_REQUEST). It doesn't connect yet.
    /// `ca_file` holds, in PEM, the certificate authorities to trust in place of the system's.
    ///
    /// Fails if the URL is not `https`, `http` to this machine or `http+insecure`, if it holds a user or password, if `token` can't be a
    /// token, or if TLS can't be set up, as when `ca_file` can't be read or holds no certificate.
    pub fn new(server: &str, token: &Secret, ca_file: Option<&Path>) -> anyhow::Result<Self> {
        let insecure = server
            .strip_prefix(INSECURE)
            .map(|rest| format!("http://{rest}"));
        let base = Url::parse(insecure.as_deref().unwrap_or(server))
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut base = base.context("the server's URL must start with https:// or http://")?;
        ensure!(
            base.scheme() == "https" || is_loopback(&base) || insecure.is_some(),
            "over http://, anyone on the way to another machine could read your token and forge results. Ask the owner for https://, or on a network that you trust start the URL with {INSECURE}"
        );
        ensure!(
            base.username().is_empty() && base.password().is_none(),
            "the token goes in SIGDB_TOKEN, not in the URL"
        );
        base.set_path(&format!("{}/v1/", base.path().trim_end_matches('/')));

        // A BFV or LWE key's file is one line of JSON, which would pass for a header and go to the owner.
        ensure!(
            !token.expose().starts_with('{'),
            "the token is JSON, as a private key is; give the token that the owner gave you"
        );
        let Ok(mut bearer) = HeaderValue::from_str(&format!("Bearer {}", token.expose())) else {
            bail!("the token has characters that no token has");
        };
        bearer.set_sensitive(true);
        let mut http = reqwest::Client::builder()
            .default_headers(HeaderMap::from_iter([(AUTHORIZATION, bearer)]))
            .redirect(redirect::Policy::none())
            .connect_timeout(Duration::from_secs(10))
            .pool_idle_timeout(Duration::from_secs(5));
        let authorities = tls::authorities(ca_file)?;
        // Plain HTTP must work on a machine with no authorities at all.
        if authorities.is_some() || base.scheme() == "http" {
            http = http.tls_certs_only(Certificate::from_pem_bundle(
                authorities.unwrap_or_default().as_bytes(),
            )?);
        }
        if is_loopback(&base) {
            http = http.no_proxy();
        }
        Ok(Self {
            http: http.build()?,
            base,
            retries: Retries::default(),
        })
    }

    /// A client on the same connections that tries its requests again within these limits.
    #[must_use]
    pub fn within(&self, limits: RetryLimits) -> Self {
        let mut client = self.clone();
        client.retries.limits = limits;
        client
    }

    /// Has `tell` given a sentence for the user when a request is first tried again for some cause, or stalls.
    #[must_use]
    pub fn on_retry(mut self, tell: impl Fn(String) + Send + Sync + 'static) -> Self {
        self.retries.tell = Arc::new(tell);
        self
    }

    /// The server's URL, with no `/` at its end.
    pub(crate) fn server(&self) -> &str {
        self.base.as_str().trim_end_matches("/v1/")
    }

    /// The databases that the tenant may search.
    pub async fn databases(&self) -> Result<Vec<Offer>, ClientError> {
        #[derive(Deserialize)]
        struct List {
            databases: Vec<Offer>,
        }
        let list: List = self.json(Method::GET, "databases").await?;
        list.databases.into_iter().map(received).collect()
    }

    /// One database's parameters, and the tenant's budget for it. Refused if there is no such
    /// database, or the tenant may not see it.
    pub async fn database(&self, name: &DatabaseName) -> Result<Offer, ClientError> {
        received(self.json(Method::GET, &format!("databases/{name}")).await?)
    }

    /// The chunks of a database for outbreaks, whose files a search by threshold needs. Refused if it has
    /// another gate than that with this digest.
    pub async fn chunks(
        &self,
        database: &DatabaseName,
        gate: Digest,
    ) -> Result<Vec<PublicChunk>, ClientError> {
        #[derive(Deserialize)]
        struct List {
            gate_digest: Digest,
            chunks: Vec<PublicChunk>,
        }
        let list: List = parse(
            &self
                .step(|| self.request(Method::GET, &format!("databases/{database}/chunks")))
                .await?,
        )?;
        let changed = || ClientError::Refused(Refusal::GateChanged.problem());
        (list.gate_digest == gate)
            .then_some(list.chunks)
            .ok_or_else(changed)
    }

    /// Downloads one of those files, unchecked, or the `part` of it that this query string names.
    pub(crate) async fn file(
        &self,
        database: &DatabaseName,
        file: &PublicFile,
        part: &str,
    ) -> Result<Vec<u8>, ClientError> {
        let route = format!(
            "databases/{database}/{}/{}{part}",
            file.kind.name(),
            file.digest
        );
        let longest = LONGEST_JSON.max(file.bytes() as usize);
        let once = || exchange(self.request(Method::GET, &route), SILENCE, longest);
        self.retries.run(once).await
    }

    /// The first step of a search by threshold: the owner's offer. `key` is the idempotency key of its query.
    /// Refused if that query would be, so far as can be told now.
    pub async fn offer(
        &self,
        key: &str,
        database: &DatabaseName,
        gate: Digest,
    ) -> Result<Vec<u8>, ClientError> {
        self.post(
            key,
            &format!("databases/{database}/offers?gate_digest={gate}"),
            Bytes::new(),
        )
        .await
    }

    /// The second step: sends the request, and gives the permit. This is what is charged for, once for each key.
    pub async fn permit(
        &self,
        key: &str,
        database: &DatabaseName,
        request: Bytes,
    ) -> Result<Vec<u8>, ClientError> {
        self.post(key, &format!("databases/{database}/permits"), request)
            .await
    }

    async fn post(&self, key: &str, route: &str, body: Bytes) -> Result<Vec<u8>, ClientError> {
        let request = || {
            let request = self
                .request(Method::POST, route)
                .header("Idempotency-Key", key);
            request
                .header(CONTENT_LENGTH, body.len())
                .body(body.clone())
        };
        self.step(request).await
    }

    async fn step(&self, request: impl Fn() -> RequestBuilder) -> Result<Vec<u8>, ClientError> {
        let answer = self.retries.run(|| exchange(request(), STEP, LONGEST_STEP));
        self.retries.unless_stalled(&Notify::new(), answer).await
    }

    /// Uploads an encrypted query's file, and gives the status of its job. `progress` is given the share
    /// that has been sent.
    ///
    /// `key` is an *idempotency key*: a text that is used for this query alone. Sending the same query
    /// under it again gives the same job, and is not charged.
    ///
    /// Refused if, for instance, the query fails the owner's checks or the budget is used up.
    pub async fn submit(
        &self,
        key: &str,
        database: &DatabaseName,
        query: Bytes,
        progress: Arc<dyn Fn(f64) + Send + Sync>,
    ) -> Result<Status, ClientError> {
        let moved = Arc::new(Notify::new());
        let request = || {
            let (query, progress, moved, len) =
                (query.clone(), progress.clone(), moved.clone(), query.len());
            let slices = stream::iter((0..len).step_by(1 << 18)).map(move |start| {
                moved.notify_one();
                progress(start as f64 / len as f64);
                Ok::<_, std::convert::Infallible>(query.slice(start..len.min(start + (1 << 18))))
            });
            self.request(Method::POST, &format!("databases/{database}/jobs"))
                .header("Idempotency-Key", key)
                .header(CONTENT_TYPE, "application/octet-stream")
                .header(CONTENT_LENGTH, len)
                .body(Body::wrap_stream(slices))
        };
        let upload = self
            .retries
            .run(|| exchange(request(), REQUEST, LONGEST_JSON));
        parse(&self.retries.unless_stalled(&moved, upload).await?)
    }

    /// A job's status now. Refused if the tenant has no such job, or it has expired.
    pub async fn status(&self, job: JobId) -> Result<Status, ClientError> {
        self.json(Method::GET, &format!("jobs/{job}")).await
    }

    /// The tenant's latest jobs, newest first.
    pub async fn jobs(&self) -> Result<Vec<Status>, ClientError> {
        #[derive(Deserialize)]
        struct List {
            jobs: Vec<Status>,
        }
        Ok(self.json::<List>(Method::GET, "jobs").await?.jobs)
    }

    /// Asks for a job's status until it has ended, and gives each one to `progress`. A job that
    /// failed or was cancelled is `Ok` too, so look at the state.
    pub async fn wait(
        &self,
        job: JobId,
        progress: impl Fn(&Status),
    ) -> Result<Status, ClientError> {
        let (moved, route) = (Notify::new(), format!("jobs/{job}?wait={HOLD_SECONDS}"));
        let poll = async {
            let mut chunks_done = 0;
            loop {
                let asked = Instant::now();
                let status: Status = parse(&self.short_answer(Method::GET, &route).await?)?;
                progress(&status);
                if status.state.is_final() {
                    return Ok(status);
                }
                if std::mem::replace(&mut chunks_done, status.chunks_done) < status.chunks_done {
                    moved.notify_one();
                }
                tokio::time::sleep(SHORTEST_POLL.saturating_sub(asked.elapsed())).await;
            }
        };
        self.retries.unless_stalled(&moved, poll).await
    }

    /// Cancels a job, unless it has ended, and gives its status. Refused if there is no such job.
    pub async fn cancel(&self, job: JobId) -> Result<Status, ClientError> {
        self.json(Method::DELETE, &format!("jobs/{job}")).await
    }

    /// Downloads a job's result file, still encrypted. Refused if the job is unknown or not done,
    /// or its result has expired.
    pub async fn result(&self, job: JobId) -> Result<Vec<u8>, ClientError> {
        // A download may take any time, so long as it never falls silent.
        let request = || self.request(Method::GET, &format!("jobs/{job}/result"));
        self.retries
            .run(|| exchange(request(), SILENCE, LARGEST_RESULT))
            .await
    }

    /// Has the server delete a result that is no longer needed. This is tried once and briefly, since it expires anyway.
    pub async fn delete_result(&self, job: JobId) {
        let request = self.request(Method::DELETE, &format!("jobs/{job}/result"));
        let _ = exchange(request, Duration::from_secs(5), LONGEST_JSON).await;
    }

    fn request(&self, method: Method, route: &str) -> RequestBuilder {
        self.http.request(
            method,
            self.base
                .join(route)
                .expect("routes are made of names and ids"),
        )
    }

    async fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        route: &str,
    ) -> Result<T, ClientError> {
        let answer = self.short_answer(method, route);
        parse(&self.retries.unless_stalled(&Notify::new(), answer).await?)
    }

    async fn short_answer(&self, method: Method, route: &str) -> Result<Vec<u8>, ClientError> {
        let once = || exchange(self.request(method.clone(), route), SILENCE, LONGEST_JSON);
        self.retries.run(once).await
    }
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, ClientError> {
    serde_json::from_slice(body).map_err(|error| ClientError::BadAnswer(error.to_string()))
}

fn received(offer: Offer) -> Result<Offer, ClientError> {
    offer
        .received()
        .map_err(|error| ClientError::BadAnswer(error.to_string()))
}

fn is_loopback(url: &Url) -> bool {
    url.host_str().is_some_and(sigdb_runtime::http::is_loopback)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_goes_to_another_machine_only_if_that_is_asked_for() {
        let new = |url| Client::new(url, &String::from("token").into(), None);
        for url in ["http://localhost:1", "http://127.0.0.2", "http://[::1]"] {
            assert_eq!(new(url).unwrap().server(), url);
        }
        for url in ["http://owner.example", "HTTP://localhost.example"] {
            assert!(new(url).err().unwrap().to_string().contains(INSECURE));
        }
        let asked = new("http+insecure://owner.example").unwrap();
        assert_eq!(asked.server(), "http://owner.example");
    }
}
