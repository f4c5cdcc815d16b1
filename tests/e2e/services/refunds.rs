//! A job that fails by the owner's fault costs nothing, and no result is ever free.

use std::fs;

use super::rig::*;

#[test]
fn a_failed_job_is_refunded_once_and_replayed_only_if_its_tenant_can_pay_again() {
    let site = Site::new()
        .with("LIMITS__ATTEMPTS", 1)
        .with("LIMITS__QUERIES_TOTAL", 3);
    let (fleet, query, expected) = (site.fleet(), site.query("db"), site.expected("db"));
    let api = &fleet.api;
    let [chunks, hidden] = ["chunks", "hidden"].map(|name| site.path("databases/db").join(name));
    let fail = || {
        let job = api.submit("db", &query);
        api.assert_fails(&job, "this file is missing");
        assert_eq!(api.ended(&job)["refunded"], true);
        until("it is a dead letter", || {
            site.dead_letters()
                .into_iter()
                .find(|letter| letter["job"] == *job)
        });
        job
    };
    fs::rename(&chunks, &hidden).unwrap();
    let [first, second, cancelled] = [(); 3].map(|()| fail());
    api.cancel(&cancelled);
    let mut fetch = fleet.api.command(&format!("fetch {first} --key key"));
    site.refuses(&mut fetch, "its query is refunded");
    assert_eq!(api.left_total("db"), 3);
    assert_eq!(site.audited("refunded", true).len(), 3);

    fs::rename(&hidden, &chunks).unwrap();
    site.sigdb(&format!("admin replay --job {first}"))
        .noticed("reopened 1 job");
    assert_eq!(site.scores(&api.result(&first)), expected);
    assert!(api.ended(&first)["refunded"].is_null() && api.left_total("db") == 2);

    for _ in 0..2 {
        api.result(&api.submit("db", &query));
    }
    site.sigdb(&format!("admin replay --job {second}"))
        .noticed("reopened 0 jobs");
    api.assert_fails(&second, "this file is missing");
}

#[test]
fn a_job_whose_result_has_been_in_redis_is_not_refunded() {
    let pair = Pair::new();
    let site = Site::new()
        .on(&pair.primary)
        .with("LIMITS__JOB_SECONDS", 12);
    let fleet = site.fleet();
    let api = &fleet.api;
    // The result never reaches the replica, so the job is never done.
    pair.link.hold_at(":result:", 1);
    let job = api.ask("db");
    until("the result can be read", || {
        site.keys("tenant:lab:result:*").pop()
    });
    api.assert_fails(&job, "it reached the limit of 12 seconds");
    assert!(api.ended(&job)["refunded"].is_null() && api.left_total("db") == 999);
}
