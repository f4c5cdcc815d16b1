//! One contract, which the in-memory and the real queue and store must both keep.

use std::sync::Arc;
use std::time::Duration;

use sigdb_runtime::Fault;
use sigdb_runtime::queue::{self, Broker, GivenUp, Queue};
use sigdb_runtime::store::{self, Store, Transaction};

use tokio::task::JoinSet;

use super::rig::*;

async fn eventually(mut check: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !check().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), wait)
        .await
        .unwrap();
}

macro_rules! contract {
    ($($name:ident($back_end:ident, $real:ident);)*) => {
        mod in_memory {
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $name() {
                super::$name(super::$back_end::in_memory()).await.unwrap();
            })*
        }
        mod real {
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $name() {
                super::$name(super::$back_end::$real(&super::Site::new().config()).unwrap().unwrap()).await.unwrap();
            })*
        }
    };
}

contract! {
    values_come_back_whole_until_they_expire(store, redis);
    a_transaction_writes_all_or_nothing(store, redis);
    rival_transactions_lose_no_update(store, redis);
    a_consumer_holds_one_message_at_a_time(queue, amqp);
    a_message_comes_back_until_it_is_acknowledged(queue, amqp);
    dead_letters_keep_their_history_and_survive_a_look(queue, amqp);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_store_on_disk_keeps_the_contract_too() {
    let site = Site::new();
    let mut config = site.config();
    config.tenants = Some(site.path("tenants.toml"));
    let disk = store::claim_disk(&config, false).unwrap().0;
    values_come_back_whole_until_they_expire(disk.clone())
        .await
        .unwrap();
    a_transaction_writes_all_or_nothing(disk.clone())
        .await
        .unwrap();
    rival_transactions_lose_no_update(disk).await.unwrap();
}

async fn values_come_back_whole_until_they_expire(store: Arc<dyn Store>) -> Result<(), Fault> {
    let bytes = Vec::from_iter((0..3_000_000).map(|i| i as u8));
    store
        .put("lasting", &bytes, Duration::from_secs(600))
        .await?;
    store.put("brief", b"x", Duration::from_millis(1)).await?;
    let mut change = Transaction::new(&*store);
    change.write("also brief", &1, Some(Duration::from_millis(1)));
    change.write("for good", &1, None);
    assert!(change.commit().await?);

    eventually(async || {
        !store.contains("brief").await.unwrap() && store.get("also brief").await.unwrap().is_none()
    })
    .await;
    assert!(store.get("lasting").await? == Some(bytes) && store.contains("for good").await?);
    assert!(store.read::<u32>("lasting").await.is_err());
    Ok(())
}

async fn a_transaction_writes_all_or_nothing(store: Arc<dyn Store>) -> Result<(), Fault> {
    let [mut first, mut second] = [(); 2].map(|()| Transaction::new(&*store));
    for (change, value) in [(&mut first, 1), (&mut second, 2)] {
        assert_eq!(change.read::<u32>("a").await?, None);
        change.write("a", &value, None);
        change.write(&format!("b{value}"), &value, None);
    }
    first.delete("old".into());
    store.put("old", b"0", Duration::from_secs(600)).await?;
    assert!(first.commit().await? && !second.commit().await?);
    for (key, value) in [("a", Some(1)), ("b1", Some(1)), ("b2", None), ("old", None)] {
        assert_eq!(store.read::<u32>(key).await?, value, "{key}");
    }
    Ok(())
}

async fn rival_transactions_lose_no_update(store: Arc<dyn Store>) -> Result<(), Fault> {
    let add_one = |store: Arc<dyn Store>| async move {
        let add = async |change: &mut Transaction<'_>| {
            let count: u32 = change.read("count").await?.unwrap_or(0);
            change.write("count", &(count + 1), None);
            Ok::<_, Fault>(())
        };
        store.transact(add).await.unwrap();
    };
    let rivals = JoinSet::from_iter((0..50).map(|_| add_one(store.clone())));
    rivals.join_all().await;
    assert_eq!(store.read("count").await?, Some(50));
    Ok(())
}

async fn a_consumer_holds_one_message_at_a_time(broker: Arc<dyn Broker>) -> Result<(), Fault> {
    for body in ["1", "2", "3"] {
        broker.publish(Queue::Chunks, body.as_bytes()).await?;
    }
    let mut first = broker.consume(Queue::Chunks).await?;
    let held = first.next().await?;
    let mut second = broker.consume(Queue::Chunks).await?;
    let other = second.next().await?;
    assert_eq!([&held.body[..], &other.body], [b"1", b"2"]);
    eventually(async || {
        broker
            .load(Queue::Chunks)
            .await
            .is_ok_and(|load| (load.waiting, load.consumers) == (1, 2))
    })
    .await;
    assert_eq!(broker.load(Queue::Jobs).await?.waiting, 0);
    held.acknowledge().await?;
    assert_eq!(first.next().await?.body, b"3");
    Ok(())
}

async fn a_message_comes_back_until_it_is_acknowledged(
    broker: Arc<dyn Broker>,
) -> Result<(), Fault> {
    broker.publish(Queue::Jobs, b"again").await?;
    let mut consumer = broker.consume(Queue::Jobs).await?;
    let first = consumer.next().await?;
    assert_eq!(first.attempt, 1);
    first.give_back().await?;
    assert_eq!(consumer.next().await?.attempt, 2);
    drop(consumer);

    let mut consumer = broker.consume(Queue::Jobs).await?;
    let third = consumer.next().await?;
    assert_eq!((third.attempt, &third.body[..]), (3, &b"again"[..]));
    third.acknowledge().await?;
    broker.publish(Queue::Jobs, b"next").await?;
    assert_eq!(consumer.next().await?.body, b"next");
    Ok(())
}

async fn dead_letters_keep_their_history_and_survive_a_look(
    broker: Arc<dyn Broker>,
) -> Result<(), Fault> {
    let given_up = GivenUp {
        queue: Queue::Hash,
        reason: "é".repeat(10),
    };
    broker.bury(b"\xff", given_up.clone()).await?;
    for _ in 0..25 {
        eventually(async || {
            let letters = broker.take(Queue::Dead, 10).await.unwrap();
            assert!(letters.iter().all(
                |letter| letter.body == b"\xff" && letter.given_up.as_ref() == Some(&given_up)
            ));
            letters.len() == 1
        })
        .await;
    }
    Ok(())
}
