//! One run's queries to one database, from before each is sent until its answer has been shown.
//!
//! Each run writes in a folder of its own, and holds a lock there for as long as it lives. So a folder
//! that nobody has locked is an unfinished run's, and a later run takes over the queries in it that it
//! would otherwise make itself.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::{DatabaseName, FormatVersion, JobId, Offer};
use zeroize::Zeroizing;

use super::{Receipt, Record, SEARCHES, WrongResult, fingerprint, keep_to_one};
use crate::files;

/// The endings of a [`RecordedQuery`]'s files. Without the first, the others mean nothing.
const FACTS: &str = "json";
const QUERY: &str = "query";
const JOB: &str = "job";
const RESULT: &str = "result";
/// A run's file with the database's offer.
const OFFER: &str = "offer";

/// One run's part of a [`Record`]. Where that can't be written, or there is none, its [`RecordedQuery`]s work all
/// the same, in memory.
pub struct Journal {
    record: Option<Record>,
    /// What the names of this database's folders start with.
    prefix: String,
    /// This run's own folder, once it has one.
    own: Option<PathBuf>,
    /// Other runs' folders, whether those have ended or not.
    others: Vec<PathBuf>,
    locks: BTreeMap<PathBuf, File>,
    /// It is recorded with the first query, for [`Self::last_offer`].
    pub offer: Option<Offer>,
    /// Told of the first failure to write.
    on_trouble: Option<Box<dyn FnOnce(String) + Send + Sync>>,
}

/// One query, from when it is about to be sent.
pub struct RecordedQuery {
    facts: QueryFacts,
    /// The path of its files without their endings, if it has any.
    stem: Option<PathBuf>,
    job: Option<JobId>,
    /// Its file from when it is made until it has a job, and later its result's, unless that is on the disk.
    in_memory: Option<Bytes>,
}

#[derive(Serialize, Deserialize)]
struct QueryFacts {
    format: FormatVersion,
    created: Timestamp,
    key: Option<Zeroizing<String>>,
    idempotency_key: String,
    #[serde(with = "hex")]
    query_digest: [u8; 32],
}

/// A file's name that follows from `what`, and doesn't show it.
fn name_for(what: &impl Serialize) -> String {
    let json = serde_json::to_vec(what).expect("names are made of text and numbers");
    fingerprint(&Zeroizing::new(json))[..32].to_owned()
}

fn has_any(folder: &Path, ending: &str) -> bool {
    files::list(folder).any(|file| file.extension().is_some_and(|found| found == ending))
}

impl Journal {
    /// Begins a run, and deletes what has expired. Only runs with the same `audience` share queries, so
    /// that must tell the server, the account and the database.
    pub fn open(
        record: Option<Record>,
        audience: &impl Serialize,
        on_trouble: impl FnOnce(String) + Send + Sync + 'static,
    ) -> Self {
        record.iter().for_each(Record::expire);
        let prefix = name_for(audience);
        let searches = record.iter().flat_map(|record| record.folder(SEARCHES));
        let others = searches
            .flat_map(|folder| files::list(&folder))
            .filter(|run| {
                let name = run.file_name().unwrap_or_default();
                name.as_encoded_bytes().starts_with(prefix.as_bytes())
            });
        Self {
            others: others.collect(),
            record,
            prefix,
            own: None,
            locks: BTreeMap::new(),
            offer: None,
            on_trouble: Some(Box::new(on_trouble)),
        }
    }

    /// What the database offered to another run that holds a result. With it, that run's questions can
    /// be put again though the server is away.
    pub fn last_offer(&self) -> Option<Offer> {
        let mut answered = self.others.iter().filter(|folder| has_any(folder, RESULT));
        answered.find_map(|folder| {
            files::read_json::<Offer>(&folder.join(OFFER))?
                .received()
                .ok()
        })
    }

    /// Whether a run that is still alive has a query for `question`. Call this after [`Self::resume`] gave none.
    pub fn is_asked_elsewhere(&self, question: &impl Serialize) -> bool {
        let name = name_for(question);
        let mut others = self
            .others
            .iter()
            .filter(|&folder| !self.locks.contains_key(folder));
        others.any(|folder| folder.join(&name).with_extension(FACTS).exists())
    }

    /// Takes over an unfinished run's query for `question`, if there is one.
    pub fn resume(&mut self, question: &impl Serialize) -> Option<RecordedQuery> {
        let name = name_for(question);
        self.others.clone().iter().find_map(|folder| {
            let stem = folder.join(&name);
            if !stem.with_extension(FACTS).exists() || self.lock(folder).is_err() {
                return None;
            }
            let job = files::read_json(&stem.with_extension(JOB));
            let in_memory = match job {
                Some(_) => None,
                None => fs::read(stem.with_extension(QUERY)).ok().map(Bytes::from),
            };
            Some(RecordedQuery {
                facts: files::read_json(&stem.with_extension(FACTS))?,
                stem: Some(stem),
                job,
                in_memory,
            })
        })
    }

    /// Records a query before anything of it is sent. `key` is the text of its private key, if nothing
    /// else keeps that, and its result will repeat `query_digest`.
    pub fn begin(
        &mut self,
        question: &impl Serialize,
        key: Option<Zeroizing<String>>,
        query_digest: [u8; 32],
    ) -> RecordedQuery {
        let facts = QueryFacts {
            format: FormatVersion,
            created: Timestamp::now(),
            key,
            idempotency_key: JobId::random().to_string(),
            query_digest,
        };
        let stem = self.write(|journal, record| {
            let stem = journal.own_folder(record)?.join(name_for(question));
            let json = Zeroizing::new(serde_json::to_vec(&facts)?);
            files::write_once(&stem.with_extension(FACTS), &json).map(|()| stem)
        });
        RecordedQuery {
            facts,
            stem,
            job: None,
            in_memory: None,
        }
    }

    /// Records its file, which is kept until it has a job. A server knows a query that it has charged for
    /// only if that very one is sent again.
    pub fn made(&mut self, recorded: &mut RecordedQuery, file: Vec<u8>) {
        if let Some(path) = recorded.file(QUERY) {
            self.write(|_, _| files::write_once(&path, &file));
        }
        recorded.in_memory = Some(file.into());
    }

    /// Records that the server has accepted a query as `job`.
    pub fn accepted(
        &mut self,
        recorded: &mut RecordedQuery,
        job: JobId,
        sample: &str,
        database: &DatabaseName,
    ) {
        (recorded.job, recorded.in_memory) = (Some(job), None);
        let receipt = Receipt {
            format: FormatVersion,
            sample: sample.into(),
            database: database.clone(),
            query_digest: recorded.facts.query_digest,
        };
        self.write(|_, record| {
            files::write_once(&record.job_file(job)?, &serde_json::to_vec(&receipt)?)?;
            if let Some(stem) = &recorded.stem {
                files::write_once(&stem.with_extension(JOB), &serde_json::to_vec(&job)?)?;
                files::remove(&stem.with_extension(QUERY));
            }
            Ok(())
        });
    }

    /// Keeps `file` as a query's result. `query` is the query's digest, as that result gives it.
    pub fn answered(
        &mut self,
        recorded: &mut RecordedQuery,
        query: [u8; 32],
        file: Vec<u8>,
    ) -> Result<(), WrongResult> {
        if query != recorded.facts.query_digest {
            return Err(WrongResult::OtherQuery);
        }
        let noted = self
            .record
            .as_ref()
            .map(|record| keep_to_one(record, query, &file));
        let noted = noted.transpose()?.unwrap_or(Ok(()));
        let path = recorded.file(RESULT);
        let saved = path.and_then(|path| {
            self.write(|_, _| noted.and_then(|()| files::write_once(&path, &file)))
        });
        recorded.in_memory = saved.is_none().then(|| file.into());
        Ok(())
    }

    /// Forgets a query, so that a later run makes a new one. The job of one whose key lives on stays
    /// known, since its result can still be fetched and decrypted.
    pub fn forget(&self, recorded: &RecordedQuery) {
        let mut paths = Vec::from([FACTS, QUERY, JOB, RESULT].map(|ending| recorded.file(ending)));
        if let Some(record) = self.record.as_ref().filter(|_| recorded.key().is_some()) {
            paths.push(recorded.job.and_then(|job| record.job_file(job).ok()));
            paths.push(record.answer_file(recorded.facts.query_digest).ok());
        }
        paths.iter().flatten().for_each(|file| files::remove(file));
    }

    /// Forgets the queries of several journals, as nearly at once as can be.
    pub fn forget_all<'a>(all: impl Iterator<Item = (&'a Self, &'a [RecordedQuery])> + Clone) {
        let facts = all
            .clone()
            .flat_map(|(_, queries)| queries)
            .filter_map(|recorded| recorded.file(FACTS));
        facts.for_each(|file| files::remove(&file));
        all.for_each(|(journal, queries)| {
            queries.iter().for_each(|recorded| journal.forget(recorded))
        });
    }

    /// What `work` gives, unless there is no record or it can't be written.
    fn write<T>(&mut self, work: impl FnOnce(&mut Self, &Record) -> io::Result<T>) -> Option<T> {
        let record = self.record.clone()?;
        let outcome = work(self, &record);
        if let Err(error) = &outcome
            && let Some(tell) = self.on_trouble.take()
        {
            tell(record.cant_write(error));
        }
        outcome.ok()
    }

    fn own_folder(&mut self, record: &Record) -> io::Result<PathBuf> {
        if let Some(folder) = &self.own {
            return Ok(folder.clone());
        }
        let name = format!("{}-{}", self.prefix, JobId::random());
        let folder = record.folder(SEARCHES)?.join(name);
        files::write_once(&folder.join("lock"), b"")?;
        self.lock(&folder)?;
        files::write_once(&folder.join(OFFER), &serde_json::to_vec(&self.offer)?)?;
        Ok(self.own.insert(folder).clone())
    }

    /// Fails if a run that is still alive has the folder.
    fn lock(&mut self, folder: &Path) -> io::Result<()> {
        if !self.locks.contains_key(folder) {
            // NFS locks only a file that is open for writing.
            let path = folder.join("lock");
            let writable = File::options().write(true).open(&path);
            let file = writable.or_else(|_| File::open(&path))?;
            // Where there are no locks at all, two runs sharing a query is better than paying twice.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            self.locks.insert(folder.into(), file);
        }
        Ok(())
    }
}

/// Deletes the folders that have no query left.
impl Drop for Journal {
    fn drop(&mut self) {
        for (folder, lock) in std::mem::take(&mut self.locks) {
            if !has_any(&folder, FACTS) {
                drop(lock);
                files::remove(&folder);
            }
        }
    }
}

impl RecordedQuery {
    /// When its query was made.
    pub fn created(&self) -> Timestamp {
        self.facts.created
    }

    /// The text of its private key, if that was recorded.
    pub fn key(&self) -> Option<&str> {
        self.facts.key.as_deref().map(String::as_str)
    }

    /// What its result will repeat.
    pub fn digest(&self) -> [u8; 32] {
        self.facts.query_digest
    }

    /// What tells the server that a request is for this query.
    pub fn idempotency_key(&self) -> &str {
        &self.facts.idempotency_key
    }

    /// Its file, if that is made and it has no job.
    pub fn unsent(&self) -> Option<Bytes> {
        self.in_memory.clone().filter(|_| self.job.is_none())
    }

    /// Its job, once the server is known to have accepted it.
    pub fn job(&self) -> Option<JobId> {
        self.job
    }

    /// Whether it has its [`result`](Self::result).
    pub fn is_answered(&self) -> bool {
        self.job.is_some() && (self.in_memory.is_some() || self.is_result_saved())
    }

    /// Whether its result is on the disk, where a later run would find it.
    pub fn is_result_saved(&self) -> bool {
        self.file(RESULT).is_some_and(|file| file.exists())
    }

    /// Its result's file. Fails if it has none, or that can't be read from the disk.
    pub fn result(&self) -> io::Result<Cow<'_, [u8]>> {
        match &self.in_memory {
            Some(file) if self.job.is_some() => Ok(Cow::from(&file[..])),
            _ => fs::read(self.file(RESULT).ok_or(io::ErrorKind::NotFound)?).map(Cow::from),
        }
    }

    /// The folder that it is recorded in, if any.
    pub fn folder(&self) -> Option<&Path> {
        self.stem.as_deref()?.parent()
    }

    fn file(&self, ending: &str) -> Option<PathBuf> {
        Some(self.stem.as_ref()?.with_extension(ending))
    }
}
