//! Transactions that meet a rival.

#![cfg(all(test, feature = "service"))]

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use sigdb_runtime::{Fault, store};

#[tokio::test]
async fn an_attempt_runs_again_if_what_it_read_has_changed() {
    let (store, attempts) = (store::embedded(), AtomicU32::new(0));
    let added = store.transact(async |change| {
        let count: u32 = change.read("count").await?.unwrap_or(0);
        if attempts.fetch_add(1, Relaxed) == 0 {
            change.write("lost", &1, None);
            store.put("count", b"10", Duration::from_secs(600)).await?;
        }
        change.write("count", &(count + 1), None);
        Ok::<_, Fault>(count + 1)
    });
    assert_eq!((added.await.unwrap(), attempts.load(Relaxed)), (11, 2));
    assert_eq!(store.read("count").await.unwrap(), Some(11));
    assert!(!store.contains("lost").await.unwrap());
}

#[tokio::test]
async fn an_attempt_that_fails_writes_nothing() {
    let store = store::embedded();
    let failed = store.transact(async |change| {
        change.write("count", &1, None);
        Err::<(), _>(Fault::Full)
    });
    assert!(matches!(failed.await, Err(Fault::Full)));
    assert!(!store.contains("count").await.unwrap());
}
