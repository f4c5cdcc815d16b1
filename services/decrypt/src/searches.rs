//! The searches that the page starts, one at a time, and the reports of the latest.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::body::Bytes;
use axum::http::StatusCode;
use parking_lot::Mutex;
use serde::Serialize;
use sigdb_api::{DatabaseName, JobId, Problem};
use sigdb_runtime::Config;
use sigdb_search::report::{self, Format, View, Warnings};
use sigdb_search::{Error, Event, Kernel, Key, Querier, Record, Remote, Samples, Server};
use zeroize::Zeroizing;

/// The searches that are remembered.
const KEPT: usize = 8;
/// The entries of each sample in a search's CSV.
const CSV_ROWS: usize = 100;
const MOST_NOTICES: usize = 200;

/// One search, as the page sees it.
#[derive(Clone, Serialize)]
pub(crate) struct SearchStatus {
    id: JobId,
    database: DatabaseName,
    files: Vec<String>,
    step: String,
    /// The share of that step that is done.
    done: f64,
    notices: Vec<String>,
    ended: bool,
    failures: Vec<String>,
    charged: usize,
    answered: usize,
    /// What became of each sample, in a few lines.
    outcomes: Vec<String>,
    /// The page and the CSV, if any sample was answered.
    #[serde(skip)]
    outputs: Option<[Bytes; 2]>,
}

impl SearchStatus {
    fn hear(&mut self, event: Event) {
        match event {
            Event::Notice(notice) if self.notices.len() < MOST_NOTICES => {
                self.notices.push(notice.to_string())
            }
            Event::Started(step) => (self.step, self.done) = (step.to_string(), 0.0),
            Event::Progress(step, done) => (self.step, self.done) = (step.to_string(), done),
            _ => {}
        }
    }
}

pub(crate) struct Searches {
    server: Server,
    /// The text of the service's own key. Searches are under that, so that their jobs' scores can be served too.
    key: Zeroizing<String>,
    kernel: Kernel,
    /// The newest first.
    latest: Mutex<VecDeque<Arc<Mutex<SearchStatus>>>>,
}

impl Searches {
    /// There are none unless the settings name a server and a token.
    pub(crate) fn new(config: &Config, key: &Key, kernel: Kernel) -> Option<Self> {
        let server = Server::new(config.server.as_ref()?, config.token.as_ref()?.expose());
        Some(Self {
            server: config
                .ca_file
                .iter()
                .fold(server, Server::ca_file)
                .record(Record::from_env()),
            key: key.to_json(),
            kernel,
            latest: Mutex::default(),
        })
    }

    /// Starts a search for `samples`, which are from the `files` with these names.
    ///
    /// Fails while another runs: one's decrypting would slow the other's requests, which the owner sees.
    pub(crate) fn start(
        &self,
        database: DatabaseName,
        files: Vec<String>,
        samples: Samples,
    ) -> Result<(), Problem> {
        let mut latest = self.latest.lock();
        if latest.front().is_some_and(|newest| !newest.lock().ended) {
            let detail = "another search is running; start this one when that has ended";
            return Err(Problem::new(StatusCode::CONFLICT, "busy", detail));
        }
        let remote = Remote::new(self.server.clone(), database.to_string());
        let status = Arc::new(Mutex::new(SearchStatus {
            id: JobId::random(),
            database,
            files,
            step: "Starting".into(),
            done: 0.0,
            notices: Vec::new(),
            ended: false,
            failures: Vec::new(),
            charged: 0,
            answered: 0,
            outcomes: Vec::new(),
            outputs: None,
        }));
        latest.truncate(KEPT - 1);
        latest.push_front(status.clone());

        let (key, kernel, shown) = (self.key.clone(), self.kernel, status.clone());
        let work = move || {
            search(
                Querier::new(Key::from_json(&key)?).kernel(kernel),
                samples,
                remote,
                &shown,
            )
        };
        tokio::spawn(async move {
            let failure = match tokio::task::spawn_blocking(work).await {
                Ok(searched) => searched.err().as_ref().map(Error::to_string),
                Err(_) => Some("the search crashed; the service's log says more".into()),
            };
            let mut status = status.lock();
            status.failures.extend(failure);
            status.ended = true;
        });
        Ok(())
    }

    pub(crate) fn statuses(&self) -> Vec<SearchStatus> {
        self.latest
            .lock()
            .iter()
            .map(|status| status.lock().clone())
            .collect()
    }

    /// A search's page and CSV, if it has them and is still remembered.
    pub(crate) fn outputs(&self, id: JobId) -> Option<[Bytes; 2]> {
        self.statuses()
            .into_iter()
            .find(|status| status.id == id)?
            .outputs
    }
}

/// Does a whole search, and keeps `status` up to date. It blocks meanwhile.
fn search(
    querier: Querier,
    samples: Samples,
    remote: Remote,
    status: &Arc<Mutex<SearchStatus>>,
) -> Result<(), Error> {
    let mut for_csv = View::default();
    for_csv.top = Some(CSV_ROWS);
    let (shown, warnings) = (status.clone(), Warnings::default());
    let show = warnings.before(move |event| shown.lock().hear(event));
    let querier = querier.view(for_csv.with_page()).on_event(show);
    let mut outcome = querier.search_all(samples, &[remote])?;
    // If the report is lost, the service's key still opens each job's result.
    outcome.finish();

    let answered = outcome.scores.len();
    outcome.add_unanswered();
    let caveats = warnings.and(&outcome.failures);
    let write = |(format, view)| {
        let mut file = Vec::new();
        report::write_partial(&mut file, &outcome.scores, &caveats, &view, format)
            .expect("memory takes any write");
        file.into()
    };
    let outputs = (answered > 0)
        .then(|| [(Format::Html, View::default()), (Format::Csv, for_csv)].map(write));

    let mut status = status.lock();
    if outcome.can_carry_on() {
        let advice =
            "Search with the same files again to carry on. Only the missing answers are asked for.";
        status.notices.push(advice.into());
    }
    (status.answered, status.charged, status.outputs) = (answered, outcome.charged, outputs);
    if answered > 0 {
        status.outcomes = sigdb_report::outcomes(&outcome.scores, &View::default());
    }
    status.failures = outcome.failures.iter().map(Error::to_string).collect();
    Ok(())
}
