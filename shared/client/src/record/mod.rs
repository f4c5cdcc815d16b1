//! The querier's own record of its queries, on its own disk. docs/formats.md lists the files.
//!
//! A query is charged for good, so a [`Journal`] holds all that is needed to get its answer after a
//! crash. And an owner that has two results decrypted for one query learns more than from one, so a
//! [`Record`] knows each job's query and each query's result.
//!
//! Nothing here is decrypted, or depends on anything that is.

mod journal;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

pub use journal::{Journal, RecordedQuery};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sigdb_api::{DatabaseName, FormatVersion, JobId, Status};

use crate::files;

const SEARCHES: &str = "searches";
const JOBS: &str = "jobs";
const ANSWERS: &str = "answers";

const DAY: Duration = Duration::from_secs(86_400);
/// As long as a server keeps a result by default. An older answer would be stale, too.
const SEARCH_LIFETIME: Duration = DAY.saturating_mul(7);
const JOB_LIFETIME: Duration = DAY.saturating_mul(30);

/// A folder in which a querier keeps track of its queries, so that a search that is cut short can
/// carry on and pay for nothing twice. Only this account can read it.
///
/// It holds an unfinished search's keys and encrypted results for up to 7 days, and the name of each
/// job's sample for 30. It holds no sequence and no score.
#[derive(Clone, Debug)]
pub struct Record(Option<PathBuf>);

/// What a [`Record`] knows of a job.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    format: FormatVersion,
    /// The name of the sample that its query was made of.
    pub sample: String,
    /// The database that it searches.
    pub database: DatabaseName,
    #[serde(with = "hex")]
    query_digest: [u8; 32],
}

/// A job's status for its querier, whose JSON has the sample's name too if the record has that.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NamedStatus {
    /// What the server says.
    #[serde(flatten)]
    pub status: Status,
    /// The name of the job's sample, which the server doesn't know.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<String>,
}

impl NamedStatus {
    /// Looks the job up in `record`.
    pub fn new(status: Status, record: &Record) -> Self {
        let sample = record.job(status.id).map(|receipt| receipt.sample);
        Self { status, sample }
    }
}

/// Why a result must not be decrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WrongResult {
    /// It is not for the job's query.
    #[error("the server sent the result of another query")]
    OtherQuery,
    /// Its query has had another result.
    #[error(
        "the server sent a second, different result for this query; it is not decrypted, since a cheating owner could learn of the sample from that"
    )]
    Second,
}

impl Record {
    /// The record in this folder, which is made when it is first needed.
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        Self(Some(folder.into()))
    }

    /// The `sigdb` command's record: `sigdb` under `XDG_STATE_HOME`, or else under `~/.local/state`.
    pub fn from_env() -> Self {
        Self(sigdb_runtime::config::state_folder())
    }

    /// What it knows of a job, if that was submitted with this record and has not expired.
    pub fn job(&self, job: JobId) -> Option<Receipt> {
        files::read_json(&self.job_file(job).ok()?)
    }

    fn folder(&self, name: &str) -> io::Result<PathBuf> {
        let homeless = || io::Error::other("there is no home folder");
        Ok(self.0.as_ref().ok_or_else(homeless)?.join(name))
    }

    fn job_file(&self, job: JobId) -> io::Result<PathBuf> {
        Ok(self.folder(JOBS)?.join(format!("{job}.json")))
    }

    fn answer_file(&self, query: [u8; 32]) -> io::Result<PathBuf> {
        Ok(self.folder(ANSWERS)?.join(hex::encode(query)))
    }

    fn expire(&self) {
        for (name, lifetime) in [
            (SEARCHES, SEARCH_LIFETIME),
            (JOBS, JOB_LIFETIME),
            (ANSWERS, JOB_LIFETIME),
        ] {
            if let Ok(folder) = self.folder(name) {
                files::expire(&folder, lifetime);
            }
        }
    }

    fn cant_write(&self, error: &io::Error) -> String {
        let place = self.0.as_deref().unwrap_or(Path::new("~/.local/state"));
        format!("no record can be kept in {} ({error})", place.display())
    }
}

/// Checks, before it is decrypted, that `file` is the result of `job`'s own query and the only one
/// that this query has had. `query` is the query's digest, as the result gives it.
///
/// Gives a sentence for the user if some of that couldn't be checked.
pub fn admit(
    record: Option<&Record>,
    job: JobId,
    query: [u8; 32],
    file: &[u8],
) -> Result<Option<String>, WrongResult> {
    let record = record.unwrap_or(&Record(None));
    match record.job(job) {
        Some(receipt) if receipt.query_digest != query => Err(WrongResult::OtherQuery),
        Some(_) => Ok(keep_to_one(record, query, file)?.err().map(|error| {
            let cause = record.cant_write(&error);
            format!("{cause}, so it is not checked that this is the only result for job {job}")
        })),
        // The owner may be passing off a second result for a query that is known by another job.
        None if has_other_answer(record, query, &fingerprint(file)) => Err(WrongResult::Second),
        None => Ok(Some(format!(
            "there is no record of job {job} here, so it is not checked that this result is for that job's query, \
             or that it is the only one for it"
        ))),
    }
}

/// Notes `file` as its query's result, unless another is. The inner error says that it couldn't be noted.
fn keep_to_one(
    record: &Record,
    query: [u8; 32],
    file: &[u8],
) -> Result<io::Result<()>, WrongResult> {
    let ours = fingerprint(file);
    let path = record.answer_file(query);
    let noted = path.and_then(|path| files::write_once(&path, ours.as_bytes()));
    match has_other_answer(record, query, &ours) {
        true => Err(WrongResult::Second),
        false => Ok(noted),
    }
}

fn has_other_answer(record: &Record, query: [u8; 32], ours: &str) -> bool {
    let first = record.answer_file(query).and_then(fs::read);
    first.is_ok_and(|first| first != ours.as_bytes())
}

fn fingerprint(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}
