//! The searches that the page starts, one at a time, and the reports of the latest.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::body::Bytes;
use axum::http::StatusCode;
use serde::Serialize;
use sigdb_api::{DatabaseName, JobId};
use sigdb_protocol::Scores;
use sigdb_protocol::report::{self, Format, View};
use sigdb_runtime::http::Problem;

/// The searches that are remembered.
const KEPT: usize = 8;
/// The entries of each sample in a search's CSV.
const CSV_ROWS: usize = 100;
const MOST_NOTICES: usize = 200;

/// Does a whole search, and blocks meanwhile. The crate `sigdb` has that, and depends on this one, so
/// whoever runs the service passes it in.
pub type Search = Box<dyn Fn(Order) -> anyhow::Result<Found> + Send + Sync>;

/// What the page asks for.
#[non_exhaustive]
pub struct Order {
    /// The database to search.
    pub database: DatabaseName,
    /// Each file's name and content. There is at least one.
    pub files: Vec<(String, Vec<u8>)>,
    /// How often a k-mer must be seen to count.
    pub min_count: u32,
    /// The matches to keep.
    pub view: View,
    /// Where to tell how it goes.
    pub watcher: Watcher,
}

/// What a search comes to.
#[derive(Default)]
#[non_exhaustive]
pub struct Found {
    /// The scores of the samples that were answered.
    pub scores: Vec<Scores>,
    /// Why the others were not.
    pub failures: Vec<String>,
    /// What was not searched for, such as a blank control. The report says so.
    pub left_out: Vec<String>,
    /// The queries that it spent.
    pub charged: usize,
}

/// One search, as the page sees it.
#[derive(Clone)]
pub struct Watcher(Arc<Mutex<Sight>>);

#[derive(Clone, Serialize)]
pub(crate) struct Sight {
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
    /// The page and the CSV, if any sample was answered.
    #[serde(skip)]
    outputs: Option<[Bytes; 2]>,
}

impl Watcher {
    /// Shows that this share of a step is done.
    pub fn progress(&self, step: impl ToString, done: f64) {
        let mut sight = self.sight();
        (sight.step, sight.done) = (step.to_string(), done);
    }

    /// Shows a notice.
    pub fn notice(&self, notice: impl ToString) {
        let notices = &mut self.sight().notices;
        notices.extend((notices.len() < MOST_NOTICES).then(|| notice.to_string()));
    }

    fn end(&self, found: Found) {
        let missing = [&found.left_out[..], &found.failures].concat();
        let write = |format, top| {
            let (mut file, mut view) = (Vec::new(), View::default());
            view.top = top;
            report::write_partial(&mut file, &found.scores, &missing, &view, format)
                .expect("memory takes any write");
            file.into()
        };
        let answered = found.scores.len();
        let outputs = (answered > 0).then(|| {
            [
                write(Format::Html, None),
                write(Format::Csv, Some(CSV_ROWS)),
            ]
        });
        let mut sight = self.sight();
        (sight.ended, sight.answered, sight.outputs) = (true, answered, outputs);
        (sight.failures, sight.charged) = (found.failures, found.charged);
    }

    fn sight(&self) -> MutexGuard<'_, Sight> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Searches {
    search: Arc<Search>,
    /// The newest first.
    latest: Mutex<VecDeque<Watcher>>,
}

impl Searches {
    pub(crate) fn new(search: Search) -> Self {
        Self {
            search: Arc::new(search),
            latest: Mutex::default(),
        }
    }

    /// Fails while another runs: one's decrypting would slow the other's requests, which the owner sees.
    pub(crate) fn start(
        &self,
        database: DatabaseName,
        files: Vec<(String, Vec<u8>)>,
        min_count: u32,
    ) -> Result<(), Problem> {
        let mut latest = self.latest();
        if latest.front().is_some_and(|newest| !newest.sight().ended) {
            let detail = "another search is running; start this one when that has ended";
            return Err(Problem::new(StatusCode::CONFLICT, "busy", detail));
        }
        let watcher = Watcher(Arc::new(Mutex::new(Sight {
            id: JobId::random(),
            database: database.clone(),
            files: files
                .iter()
                .map(|(name, _)| report::printable(name))
                .collect(),
            step: "Starting".into(),
            done: 0.0,
            notices: Vec::new(),
            ended: false,
            failures: Vec::new(),
            charged: 0,
            answered: 0,
            outputs: None,
        })));
        latest.truncate(KEPT - 1);
        latest.push_front(watcher.clone());

        let mut view = View::default();
        view.top = Some(CSV_ROWS);
        let order = Order {
            database,
            files,
            min_count,
            view: view.with_page(),
            watcher: watcher.clone(),
        };
        let search = self.search.clone();
        tokio::spawn(async move {
            let crashed = |_| {
                Err(anyhow::anyhow!(
                    "the search crashed; the service's log says more"
                ))
            };
            let found = tokio::task::spawn_blocking(move || search(order)).await;
            let found = found.unwrap_or_else(crashed).unwrap_or_else(|error| Found {
                failures: vec![format!("{error:#}")],
                ..Found::default()
            });
            sigdb_runtime::blocking(move || watcher.end(found)).await;
        });
        Ok(())
    }

    pub(crate) fn sights(&self) -> Vec<Sight> {
        self.latest()
            .iter()
            .map(|watcher| watcher.sight().clone())
            .collect()
    }

    /// A search's page and CSV, if it has them and is still remembered.
    pub(crate) fn outputs(&self, id: JobId) -> Option<[Bytes; 2]> {
        self.sights()
            .into_iter()
            .find(|sight| sight.id == id)?
            .outputs
    }

    fn latest(&self) -> MutexGuard<'_, VecDeque<Watcher>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
