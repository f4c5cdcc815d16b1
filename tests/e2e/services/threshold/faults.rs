//! Whatever dies or changes, at whichever step, a sample ends right and is charged once.

use serde_json::json;
use sigdb_runtime::queue::Queue;

use super::steps::{ByHand, fetch, job_of, query, step};
use super::*;

/// Just before each request of a search whose downloads are kept, and just before its answer.
const MOMENTS: [(&str, usize); 12] = [
    ("/offers", 1),
    ("HTTP/1.1 200", 3),
    ("/permits", 1),
    ("HTTP/1.1 200", 4),
    ("table/jobs", 1),
    ("HTTP/1.1 202", 1),
    ("GET /v1/jobs/", 1),
    ("HTTP/1.1 200", 5),
    ("/result", 1),
    ("SIGDBRES", 1),
    ("DELETE /v1/jobs/", 1),
    ("HTTP/1.1 204", 1),
];

/// Runs a search through the proxy for each moment, and does `meanwhile` while its traffic is held there.
fn at_each_moment(
    api: &Api,
    proxy: &Proxy,
    moments: &[(&'static str, usize)],
    mut meanwhile: impl FnMut(),
) {
    for &(text, nth) in moments {
        api.search(SEARCH);
        let before = api.left_total("table");
        proxy.hold_at(text, nth);
        let found = during(
            || api.search(SEARCH),
            || {
                until_true(text, || proxy.is_holding());
                meanwhile();
                proxy.cut();
            },
        );
        assert_within(&found, 10);
        assert_eq!(api.left_total("table"), before - 1, "{text} {nth}");
    }
}

#[test]
fn a_client_that_is_killed_at_any_step_carries_on() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let proxy = Proxy::to(&all.url());
    let api = site.api_at(&proxy.url);
    api.search(SEARCH);
    for (paid, (text, nth)) in (2..).zip(MOMENTS) {
        proxy.hold_at(text, nth);
        let mut client = Process::spawn(
            api.command(&format!("search {SEARCH}")),
            "search",
            site.path("log"),
        );
        until_true(text, || proxy.is_holding());
        client.stop("KILL");
        assert_within(api.search(SEARCH).noticed("carrying on"), 10);
        assert_eq!(api.left_total("table"), 1_000 - paid, "{text} {nth}");
    }
}

#[test]
fn serve_all_may_be_killed_at_any_step() {
    let site = with_table(Site::new().alone());
    let mut all = site.start("all");
    let proxy = Proxy::to(&all.url());
    at_each_moment(&site.api_at(&proxy.url), &proxy, &MOMENTS, || {
        all.stop("KILL");
        all = site.start("all");
        proxy.point_to(&all.address("listen"));
    });
}

#[test]
fn each_service_may_be_killed_at_any_step() {
    let site = with_table(Site::new());
    let mut fleet = Some(site.fleet());
    let proxy = Proxy::to(&fleet.as_ref().unwrap().intake.url());
    at_each_moment(&site.api_at(&proxy.url), &proxy, &MOMENTS, || {
        fleet = None;
        proxy.point_to(&fleet.insert(site.fleet()).intake.address("listen"));
    });
}

#[test]
fn a_worker_that_dies_with_a_job_in_hand_and_a_task_that_runs_twice_do_no_harm() {
    let site = with_table(Site::new());
    let (mut fleet, hand) = (site.fleet(), ByHand::new(&site));
    let (api, job) = (fleet.api.clone(), job_of("a"));
    let query = hand.query(&api, "a");
    for worker in [&fleet.hasher, &fleet.searcher, &fleet.collector] {
        worker.signal("STOP");
    }
    step(&api, "jobs", "a", &query).expect(202);
    fleet.hasher = site.start("hasher");
    api.status_when(&job, |status| status["state"] == "running");
    fleet.searcher = site.start("searcher");

    let part = until("its part is stored", || site.keys("part:*").pop());
    let first: Vec<u8> = site.redis(&["GETDEL", &part]);
    site.publish(
        Queue::Chunks,
        json!({"format": 1, "type": "score", "tenant": "lab", "job": job, "chunk": 0}),
    );
    let second: Vec<u8> = until("it is stored again", || site.redis(&["GET", &part]));
    assert!(first.len() == second.len() && first != second);
    fleet.collector = site.start("collector");
    assert_within(&fetch(&api, "a"), 10);
    assert_eq!(api.left_total("table"), 999);
}

/// Makes the replica the primary, at the same address.
fn fail_over(pair: &Pair, address: &Proxy) {
    pair.replica.redis::<()>("REPLICAOF NO ONE");
    address.point_to(&format!("127.0.0.1:{}", pair.replica.redis_port()));
    pair.primary.stop("redis");
}

#[test]
fn redis_may_fail_over_at_any_step() {
    for moment in [MOMENTS[2], MOMENTS[3], MOMENTS[4], MOMENTS[5]] {
        let pair = Pair::new();
        let address = Proxy::to(&pair.primary.urls["REDIS_URL"]);
        let site = with_table(Site::new().with("REDIS_URL", &address.url));
        let fleet = site.fleet();
        let proxy = Proxy::to(&fleet.intake.url());
        at_each_moment(&site.api_at(&proxy.url), &proxy, &[moment], || {
            fail_over(&pair, &address)
        });
    }
}

/// Otherwise a failover would give the offer a second request, and the tenant a permit for nothing.
#[test]
fn no_request_is_checked_until_the_replica_knows_that_its_offer_is_used() {
    let pair = Pair::new();
    let address = Proxy::to(&pair.primary.urls["REDIS_URL"]);
    let site = with_table(Site::new().with("REDIS_URL", &address.url));
    let (fleet, hand) = (site.fleet(), ByHand::new(&site));
    let api = &fleet.api;
    let offer = hand.offer(api, "a");
    hand.query(api, "copied");
    pair.link.hold_at("budget:", 1);
    let mut spoilt = hand.request(&offer, 0).1;
    *spoilt.last_mut().unwrap() ^= 1;
    step(api, "permits", "a", &spoilt).expect_problem(503, "unavailable");

    fail_over(&pair, &address);
    fleet.intake.wait_until_ready();
    let (asking, request) = hand.request(&offer, 1);
    step(
        api,
        "jobs",
        "a",
        &query(asking, step(api, "permits", "a", &request), None),
    )
    .expect(202);
    assert_within(&fetch(api, "a"), 10);
    assert_eq!(api.left_total("table"), 998);
}

#[test]
fn entries_may_come_and_go_at_any_step() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let (proxy, mut added) = (Proxy::to(&all.url()), 0);
    at_each_moment(&site.api_at(&proxy.url), &proxy, &MOMENTS, || {
        // Each name is longer than the one before, and so is every lock.
        let name = |number: usize| "far".repeat(1 + number);
        write_table(&site, "new.tsv", 200, [(name(added + 1), 0..100, 0..0)]);
        let gone = if added == 0 {
            "s19".into()
        } else {
            name(added)
        };
        site.sigdb(&format!(
            "index new.tsv -o databases/table --add --remove {gone}"
        ));
        added += 1;
    });
}

#[test]
fn an_entry_that_is_removed_after_the_permit_does_not_open() {
    let site = with_table(Site::new().alone());
    let (all, hand) = (site.start("all"), ByHand::new(&site));
    let api = site.api(&all);
    let query = hand.query(&api, "a");
    site.sigdb("index -o databases/table --remove s10");
    step(&api, "jobs", "a", &query).expect(202);
    assert_within(&fetch(&api, "a"), 9);
}

#[test]
fn a_new_gate_at_any_step_costs_nothing() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let proxy = Proxy::to(&all.url());
    let api = site.api_at(&proxy.url);
    api.search(SEARCH);
    for (paid, (text, nth)) in (2..).zip([MOMENTS[0], MOMENTS[2], MOMENTS[3], MOMENTS[4]]) {
        proxy.hold_at(text, nth);
        let failed = during(
            || api.fail(&format!("search {SEARCH}")),
            || {
                until_true(text, || proxy.is_holding());
                site.sigdb(&format!(
                    "index -o databases/table --min-called {}",
                    96 - paid
                ));
                proxy.cut();
            },
        );
        failed.noticed("indexed anew with other parameters");
        assert_within(&api.search(SEARCH), 10);
        assert_eq!(api.left_total("table"), 1_000 - paid, "{text} {nth}");
    }
}

#[test]
fn a_client_that_was_killed_with_a_permit_for_an_earlier_gate_pays_once() {
    let site = with_table(Site::new().alone());
    let all = site.start("all");
    let proxy = Proxy::to(&all.url());
    let api = site.api_at(&proxy.url);
    api.search(SEARCH);
    proxy.hold_at(MOMENTS[3].0, MOMENTS[3].1);
    let mut client = Process::spawn(
        api.command(&format!("search {SEARCH}")),
        "search",
        site.path("log"),
    );
    until_true("the permit is paid for", || proxy.is_holding());
    client.stop("KILL");
    site.sigdb("index -o databases/table --min-called 90");
    assert_within(&api.search(SEARCH), 10);
    assert_eq!(
        (
            api.left_total("table"),
            site.audited("outcome", "permit_refunded").len()
        ),
        (998, 1)
    );
}
