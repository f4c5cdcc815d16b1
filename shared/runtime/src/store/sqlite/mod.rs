//! The store by SQLite, in a file or in memory, for services that all run in one process.
//!
//! A write is in the file when it returns, so it outlasts the process however that ends. A loss of
//! power can undo the latest writes, but none from before a [`Store::safeguard`].

mod place;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use async_trait::async_trait;
use parking_lot::Mutex;
pub use place::{START_AFRESH, claim_disk, visit_disk};
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};

use super::{Expected, Store, Write};
use crate::{Fault, blocking};

/// The file's format, which SQLite keeps as its `user_version`.
const FORMAT: u32 = 1;
/// `expires` is in milliseconds since 1970, or null for never.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS store (key TEXT PRIMARY KEY, expires INTEGER, value BLOB NOT NULL);
    CREATE INDEX IF NOT EXISTS expiry ON store (expires);";
/// Large pages suit the pieces of queries. With a write-ahead log, an operator's command can use the
/// file beside the services.
const SETTINGS: &str = "
    PRAGMA page_size = 32768;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 67108864;
    PRAGMA temp_store = MEMORY;
    PRAGMA fullfsync = ON;
    PRAGMA synchronous = NORMAL;";
const ALIVE: &str = "FROM store WHERE key = ?1 AND (expires IS NULL OR expires > ?2)";
/// The path that SQLite takes to mean no file.
const IN_MEMORY: &str = ":memory:";
/// How long a write waits for another process's.
const PATIENCE: Duration = Duration::from_secs(30);

struct Sqlite {
    file: Arc<Mutex<Connection>>,
    /// While this is locked, no other process serves from the file.
    _claim: Option<File>,
}

/// A store that lasts as long as this process.
pub fn in_memory() -> Arc<dyn Store> {
    Sqlite::open(IN_MEMORY.as_ref(), None).expect("a store in memory needs nothing that can fail")
}

impl Sqlite {
    fn open(path: &Path, claim: Option<File>) -> Result<Arc<dyn Store>> {
        let open = || {
            let file = Connection::open(path)?;
            file.busy_timeout(PATIENCE)?;
            let format: u32 = file.pragma_query_value(None, "user_version", |row| row.get(0))?;
            ensure!(
                format <= FORMAT,
                "it has format {format}, which is newer than this sigdb knows; upgrade sigdb"
            );
            file.execute_batch(SETTINGS)?;
            // Otherwise nothing is written, so that the file opens on a full disk too.
            if format == 0 {
                file.execute_batch(SCHEMA)?;
                file.pragma_update(None, "user_version", FORMAT)?;
            }
            Ok(file)
        };
        let file = open().with_context(|| {
            format!(
                "{}: the budgets and jobs here can't be opened",
                path.display()
            )
        })?;
        Ok(Arc::new(Self {
            file: Arc::new(file.into()),
            _claim: claim,
        }))
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, Fault> {
        let file = self.file.clone();
        let outcome = blocking(move || work(&mut file.lock()));
        outcome
            .await
            .map_err(|error| match error.sqlite_error_code() {
                Some(ErrorCode::DiskFull) => Fault::DiskFull,
                _ => Fault::unavailable("the store on disk", error),
            })
    }
}

/// The time that is so long from now, as `expires` has it.
fn after(time: Duration) -> i64 {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    now.saturating_add(time)
        .as_millis()
        .try_into()
        .unwrap_or(i64::MAX)
}

fn now() -> i64 {
    after(Duration::ZERO)
}

fn get(file: &Connection, key: &str) -> rusqlite::Result<Option<Vec<u8>>> {
    let query = format!("SELECT value {ALIVE}");
    file.query_row(&query, params![key, now()], |row| row.get(0))
        .optional()
}

/// Also deletes what has expired.
fn commit(
    file: &mut Connection,
    expected: &[Expected],
    writes: &[Write],
) -> rusqlite::Result<bool> {
    let change = file.transaction_with_behavior(TransactionBehavior::Immediate)?;
    for (key, value) in expected {
        if get(&change, key)? != *value {
            return Ok(false);
        }
    }
    change.execute("DELETE FROM store WHERE expires <= ?1", [now()])?;
    for (key, write) in writes {
        match write {
            Some((value, lifetime)) => change.execute(
                "REPLACE INTO store VALUES (?1, ?2, ?3)",
                params![key, lifetime.map(after), value],
            ),
            None => change.execute("DELETE FROM store WHERE key = ?1", [key]),
        }?;
    }
    change.commit().map(|()| true)
}

#[async_trait]
impl Store for Sqlite {
    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>, Fault> {
        let key = key.to_owned();
        self.run(move |file| get(file, &key)).await
    }

    async fn contains(&self, key: &str) -> Result<bool, Fault> {
        let (key, query) = (key.to_owned(), format!("SELECT 1 {ALIVE}"));
        self.run(move |file| file.prepare(&query)?.exists(params![key, now()]))
            .await
    }

    async fn put(&self, key: &str, value: &[u8], lifetime: Duration) -> Result<(), Fault> {
        let write = (key.into(), Some((value.into(), Some(lifetime))));
        self.run(|file| commit(file, &[], &[write]).map(drop)).await
    }

    async fn commit(&self, expected: &[Expected], writes: &[Write]) -> Result<bool, Fault> {
        let (expected, writes) = (expected.to_vec(), writes.to_vec());
        self.run(move |file| commit(file, &expected, &writes)).await
    }

    /// The log is written in order, so flushing one more write flushes all before it.
    async fn safeguard(&self, _: &str) -> Result<(), Fault> {
        self.run(|file| {
            file.pragma_update(None, "synchronous", "FULL")?;
            let flushed = file.execute(
                "REPLACE INTO store VALUES ('flushed', 0, randomblob(8))",
                [],
            );
            file.pragma_update(None, "synchronous", "NORMAL")
                .and(flushed.map(drop))
        })
        .await
    }

    async fn ping(&self) -> Result<(), Fault> {
        self.contains("").await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_value_that_does_not_fit_is_refused_whole_and_small_ones_still_are_written() {
        let file = Connection::open_in_memory().unwrap();
        file.execute_batch(&format!("{SCHEMA} PRAGMA max_page_count = 20;"))
            .unwrap();
        let disk = Sqlite {
            file: Arc::new(file.into()),
            _claim: None,
        };
        let refused = disk.put("large", &vec![0; 1 << 20], PATIENCE).await;
        assert!(matches!(refused, Err(Fault::DiskFull)) && !disk.contains("large").await.unwrap());
        disk.put("small", b"1", PATIENCE).await.unwrap();
    }
}
