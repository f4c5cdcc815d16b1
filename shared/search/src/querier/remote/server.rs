//! An owner's server, as a querier sees it.

use std::path::PathBuf;

use sigdb_api::DatabaseName;
use sigdb_client::record::{self, Journal};
use sigdb_client::{Client, ClientError, RetryLimits};
use sigdb_runtime::Config;
use sigdb_runtime::config::Secret;

use super::connection::Connection;
use crate::error::{About, unusable};
use crate::notices::Listener;
use crate::{ErrorKind, Event, JobId, NoticeKind, Offer, Query, Record, Result, ResultSet, Status};

const VARIABLES: [&str; 4] = [
    "SIGDB_SERVER",
    "SIGDB_TOKEN",
    "SIGDB_TOKEN_FILE",
    "SIGDB_CA_FILE",
];

/// The address of an owner's server, and the token that the owner gave you for it.
///
/// [`Querier::search_at`](crate::Querier::search_at) does a whole search there. The methods here
/// look after *jobs*, which are queries that the server has accepted, and need no key.
///
/// Each call connects, and hangs up before it returns. But the owner sees when your next call comes,
/// or that none does, and a forged result can be made to decrypt slowly or to fail for some samples
/// and not for others. So **fetch every result before you decrypt any**.
///
/// A call fails with [`ErrorKind::Server`](crate::ErrorKind::Server) if the server refuses or
/// can't be reached. If nothing answers a call's first request, it fails at once. After that it outlasts
/// an outage of up to ten minutes, and any request outlasts a proxy's limit on their rate.
///
/// # Panics
///
/// Calls block, and panic on a thread that runs Tokio's tasks. There, use `spawn_blocking`.
#[derive(Clone, Debug)]
pub struct Server {
    url: String,
    token: Secret,
    ca_file: Option<PathBuf>,
    record: Option<Record>,
    listener: Listener,
}

impl Server {
    /// The server at `url`, such as `https://owner.example`. Nothing is checked until a call.
    /// Plain HTTP to another machine is refused, unless the URL starts with `http+insecure://`.
    pub fn new(url: impl Into<String>, token: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            token: token.into().into(),
            ca_file: None,
            record: None,
            listener: Listener::default(),
        }
    }

    /// The server that the `sigdb` command would use: at `url` or else `SIGDB_SERVER`, with the token
    /// of `SIGDB_TOKEN` or `SIGDB_TOKEN_FILE`, and the [`ca_file`](Self::ca_file) of `SIGDB_CA_FILE`.
    ///
    /// Fails if there is no URL or no token.
    pub fn from_env(url: Option<&str>) -> Result<Self> {
        let variable = |&name: &&str| Some((name.to_owned(), std::env::var(name).ok()?));
        let config =
            Config::from_sources(None, VARIABLES.iter().filter_map(variable)).map_err(unusable)?;
        let url = url.map(String::from).or(config.server);
        let url = url.ok_or_else(|| unusable("give --server URL, or set SIGDB_SERVER"))?;
        let no_token = || unusable("set SIGDB_TOKEN to the token that the owner gave you");
        let server = Self::new(url, config.token.ok_or_else(no_token)?.expose());
        Ok(config.ca_file.into_iter().fold(server, Self::ca_file))
    }

    /// Trusts only the certificate authorities in this PEM file, in place of the system's.
    #[must_use]
    pub fn ca_file(self, path: impl Into<PathBuf>) -> Self {
        let ca_file = Some(path.into());
        Self { ca_file, ..self }
    }

    /// Keeps track of the queries to this server in `record`, as the `sigdb` command does. A search or a
    /// submission that is cut short then carries on when it is repeated, and pays for nothing twice.
    /// And [`Self::result`] takes only a job's own result, and only one for each query.
    ///
    /// A record that can't be written gives a notice, and stops nothing.
    #[must_use]
    pub fn record(self, record: Record) -> Self {
        let record = Some(record);
        Self { record, ..self }
    }

    /// Has `on_event` told of each [`Notice`](crate::Notice), and of the progress of long steps.
    /// A [`Querier`](crate::Querier)'s calls tell the querier's function instead.
    #[must_use]
    pub fn on_event(self, on_event: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let listener = self.listener.on_event(on_event);
        Self { listener, ..self }
    }

    /// The databases that you may search, with their parameters and the queries that you have left.
    pub fn databases(&self) -> Result<Vec<Offer>> {
        self.ask(async |client| client.databases().await)
    }

    /// Sends a query that is encrypted already, waits, and gives its encrypted result.
    ///
    /// Give each owner a query of its own, or two of them can tell that they were asked the same.
    /// If you have just fetched the parameters, the time since shows roughly how long the sample is:
    /// [`Querier::search_at`](crate::Querier::search_at) hides that, and this can't.
    ///
    /// Also fails if the job does, or if the server answers some other query.
    pub fn compare(&self, database: &str, query: &Query) -> Result<ResultSet> {
        let (database, mut connection) = (database_name(database)?, self.connect(&self.listener)?);
        // Sending outlasts an outage, so a wrong URL must show before it.
        connection.offer(&database)?;
        connection.limits = RetryLimits::LATER_REQUESTS;
        let (key, file) = (JobId::random().to_string(), query.to_bytes()?);
        let job = connection.submit(&database, (&key, file.into()))?.id;
        let (result, _) = connection.result(job, connection.wait(job)?)?;
        match result.answers(query) {
            true => Ok(result),
            false => Err(ErrorKind::WrongResult.into()),
        }
    }

    /// Your latest jobs, newest first.
    pub fn jobs(&self) -> Result<Vec<Status>> {
        self.ask(async |client| client.jobs().await)
    }

    /// Where one of your jobs stands.
    pub fn status(&self, job: JobId) -> Result<Status> {
        self.ask(async |client| client.status(job).await)
    }

    /// Stops a job, unless it has ended, and gives its status then. It still counts as a query.
    pub fn cancel(&self, job: JobId) -> Result<Status> {
        self.ask(async |client| client.cancel(job).await)
    }

    /// A job's encrypted result, for [`Querier::decrypt`](crate::Querier::decrypt). If it is by threshold, whatever
    /// else opening it takes is put in the [`Cache`](crate::Cache).
    ///
    /// Fails with [`ErrorKind::NoResult`](crate::ErrorKind::NoResult) if the job is not done. With
    /// a [record](Self::record), it also fails for another query's result, or a second one for this
    /// query. A notice says what couldn't be checked.
    pub fn result(&self, job: JobId) -> Result<ResultSet> {
        self.fetch(job, false)
    }

    /// As [`Self::result`], after waiting for the job to end.
    pub fn wait_for_result(&self, job: JobId) -> Result<ResultSet> {
        self.fetch(job, true)
    }

    fn fetch(&self, job: JobId, wait: bool) -> Result<ResultSet> {
        let mut connection = self.connect(&self.listener)?;
        let mut status = connection.status(job)?;
        connection.limits = RetryLimits::LATER_REQUESTS;
        if wait && !status.state.is_final() {
            status = connection.wait(job)?;
        }
        let database = status.database.clone();
        let (result, file) = connection.result(job, status)?;
        connection.fill_cache_for(&database, &result)?;
        let unchecked = record::admit(self.record.as_ref(), job, result.query_digest(), &file);
        if let Some(unchecked) = unchecked.about(format_args!("job {job}"))? {
            self.listener.notice(NoticeKind::Unrecorded, unchecked);
        }
        Ok(result)
    }

    /// Makes a call of one request.
    fn ask<T>(&self, request: impl AsyncFnOnce(&Client) -> Result<T, ClientError>) -> Result<T> {
        self.connect(&self.listener)?.ask(request)
    }

    /// What tells this account's use of a database from any other.
    pub(super) fn audience<'a>(&'a self, database: &'a str) -> [&'a str; 3] {
        [
            self.url.trim_end_matches('/'),
            self.token.expose(),
            database,
        ]
    }

    pub(super) fn journal(&self, database: &str, listener: &Listener) -> Journal {
        let listener = listener.clone();
        Journal::open(
            self.record.clone(),
            &self.audience(database),
            move |trouble| {
                listener.notice(NoticeKind::Unrecorded, format_args!(
                "{trouble}, so if this is cut short it can't carry on; set XDG_STATE_HOME to a folder that you can write"
            ));
            },
        )
    }

    pub(super) fn connect(&self, listener: &Listener) -> Result<Connection> {
        let client =
            Client::new(&self.url, &self.token, self.ca_file.as_deref()).map_err(unusable)?;
        let told = listener.clone();
        let client = client.on_retry(move |message| told.notice(NoticeKind::Retrying, message));
        Connection::new(client, listener)
    }
}

pub(super) fn database_name(text: &str) -> Result<DatabaseName> {
    text.parse()
        .map_err(unusable)
        .about(format_args!("database {text}"))
}
