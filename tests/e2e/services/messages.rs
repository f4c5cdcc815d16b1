//! Messages that come from outside, twice, late, or broken.

use serde_json::{Value, json};
use sigdb_runtime::queue::Queue;

use super::rig::*;

fn task(kind: &str, job: &str, chunk: u32) -> Value {
    json!({"format": 1, "type": kind, "tenant": "lab", "job": job, "chunk": chunk, "database": "long", "pieces": 1})
}

#[test]
fn duplicate_early_and_late_messages_count_for_nothing() {
    let site = Site::new().with_long_database();
    let fleet = site.fleet();
    let (api, job) = (&fleet.api, fleet.catch_mid_job());
    let noise = || {
        site.publish(Queue::Jobs, task("job", &job, 0));
        for chunk in [0, 0, 3, 4, 39, 40, u32::MAX] {
            site.publish(Queue::Scored, task("scored", &job, chunk));
            site.publish(Queue::Chunks, task("score", &job, chunk));
        }
    };
    noise();
    fleet.searcher.signal("CONT");
    let result = api.result(&job);
    assert_eq!(site.scores(&result), site.expected("long"));

    noise();
    // It queues behind them.
    api.result(&api.ask("db"));
    assert_eq!(api.result(&job), result);
    assert_eq!(api.left_total("long"), 999);
    assert_eq!(site.dead_letters().len(), 0);
    assert_eq!(fleet.searcher.metric("entries_scored_total"), 80.0 + 12.0);
}

#[test]
fn malformed_messages_become_dead_letters_and_other_jobs_go_on() {
    let site = Site::new();
    let fleet = site.fleet();
    let id = "0".repeat(32);
    let mut escaping = task("job", &id, 0);
    escaping["database"] = "../db".into();
    let bad = [
        (Queue::Jobs, "\x1b[2J not JSON".to_owned(), "expected value"),
        (Queue::Jobs, escaping.to_string(), "a name has"),
        (
            Queue::Chunks,
            json!({"format": 2}).to_string(),
            "it has format 2",
        ),
        (
            Queue::Scored,
            task("score", &id, 0).to_string(),
            "it belongs in the queue chunks",
        ),
    ];
    bad.iter()
        .for_each(|(queue, body, _)| site.publish(*queue, body));
    let api = &fleet.api;
    api.assert_right(&api.ask("db"), "db");

    let letters = until("all are dead letters", || {
        Some(site.dead_letters()).filter(|letters| letters.len() == bad.len())
    });
    for (queue, body, reason) in &bad {
        let letter = letters
            .iter()
            .find(|letter| letter["message"] == body.as_str())
            .unwrap();
        assert!(letter["queue"] == queue.name(), "{letter}");
        assert!(string(&letter["reason"]).contains(reason), "{letter}");
    }
    assert!(!site.output("admin dead-letters").contains('\x1b'));
    fleet.collector.wait_for_metric("dead_letters_waiting", 4.0);
    until_true("they are discarded", || {
        site.sigdb("admin discard").stderr.contains("discarded 4")
    });
    assert_eq!(site.dead_letters().len(), 0);
}

#[test]
fn a_task_that_kills_its_workers_is_given_up() {
    let site = Site::new()
        .with("LIMITS__ATTEMPTS", 1)
        .with("LIMITS__STALL_SECONDS", 600);
    // A chunk that is a pipe holds each searcher that opens it, until that is killed.
    site.index("stuck", "entries.fa");
    let query = site.query("stuck");
    let chunk = site.listing("databases/stuck/chunks").remove(0);
    std::fs::remove_file(&chunk).unwrap();
    succeed(site.desk.command("mkfifo", "").arg(chunk));

    let mut fleet = site.fleet();
    let api = &fleet.api;
    let job = api.submit("stuck", &query);
    for _ in 0..3 {
        fleet
            .searcher
            .wait_for_metric("cache_misses_total{cache=\"queries\"}", 1.0);
        fleet.searcher.stop("KILL");
        fleet.searcher = site.start("searcher");
    }
    api.assert_fails(&job, "begun 3 times and never finished");
    until("it is a dead letter", || site.dead_letters().pop());
}

#[test]
fn a_job_over_amqp_gets_the_checks_budget_and_audit_of_intake() {
    let site = Site::new();
    site.index("hidden", "entries.fa");
    site.index("broken", "entries.fa");
    site.write("databases/broken/sigdb.json", "damage");
    site.add_tenant("system --database db --database broken --queries-total 1");
    let _fleet = site.fleet();
    let query = site.query("db");
    let mut altered = query.clone();
    altered[100_000] ^= 1;

    for (tenant, database, query, pieces, expected) in [
        ("nobody", "db", &query, 4, "no such tenant"),
        ("system", "hidden", &query, 4, "no such database"),
        ("system", "broken", &query, 4, "the database is damaged"),
        ("system", "db", &altered, 4, "altered"),
        ("system", "db", &query, 3, "truncated"),
        ("system", "db", &query, 5, "piece 4 of the query is missing"),
        ("system", "db", &query, 4, "done"),
        ("system", "db", &query, 4, "all 1 queries to db are used up"),
    ] {
        let job = format!("{:032x}", rand::random::<u128>());
        let mut redis = redis::Client::open(&*site.settings["REDIS_URL"]).unwrap();
        for (index, piece) in query.chunks(150_000).take(pieces).enumerate() {
            redis::cmd("SET")
                .arg(site.key(&format!("query:{tenant}:{job}:{index}")))
                .arg(piece)
                .exec(&mut redis)
                .unwrap();
        }
        site.publish(Queue::Jobs, json!({"format": 1, "type": "job", "tenant": tenant, "job": job, "database": database, "pieces": pieces}));

        let ending =
            |record: &Value| record["job"] == job.as_str() && record["outcome"] != "accepted";
        let audited = until("the job ends", || site.audit().into_iter().find(ending));
        let record: String = site.redis(&["GET", &site.key(&format!("tenant:{tenant}:job:{job}"))]);
        assert!(record.contains(expected), "{record} {audited}");
        assert!(audited.to_string().contains(expected), "{record} {audited}");
        assert_eq!(audited["tenant"], tenant);
        assert_eq!(site.keys("query:*").len(), 0);
    }
}
