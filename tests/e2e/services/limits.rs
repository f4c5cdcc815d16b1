//! Past a limit comes a quick refusal.

use std::io::Write;
use std::net::TcpStream;

use super::rig::*;

/// Starts an upload of `len` bytes, and sends only `start`.
fn begin(api: &Api, len: usize, start: &[u8]) -> TcpStream {
    let mut stream = api.begin_upload("", len);
    stream.write_all(start).unwrap();
    stream
}

/// The answer to such an upload.
fn answer(api: &Api, len: usize, start: &[u8]) -> Reply {
    Reply::read(&mut begin(api, len, start)).unwrap()
}

#[test]
fn a_stranger_or_a_huge_query_is_refused_before_its_body() {
    let site = Site::new().with("LIMITS__QUERY_MIB", 1);
    let intake = site.start("intake");
    let api = site.api(&intake);
    answer(&api.as_tenant("stranger"), 1_000, b"").expect_problem(401, "unauthorized");
    answer(&api, 1 << 40, b"").expect_problem(413, "too_large");

    // Whatever its length is said to be, its header tells the truth.
    site.index("wide", "entries.fa --filter-bits 3000");
    api.post("wide", &site.query("wide")[..100_000])
        .expect_problem(413, "too_large");
    api.post("db", b"SIGDBQRY\xff\xff\xff\xff")
        .expect_problem(400, "bad_query");
    let padding = format!("Padding: {}\r\n", "x".repeat(66_000));
    assert_eq!(api.call("GET /v1/jobs", &padding, b"").status, 431);
}

#[test]
fn a_slow_upload_is_ended_and_an_abandoned_one_cleared_away() {
    let site = Site::new();
    site.index("db", "entries.fa --filter-bits 9000");
    let query = site.query("db");
    let hasty = site.start_with("intake", &[("LIMITS__UPLOAD_SECONDS", "1")]);
    answer(&site.api(&hasty), query.len(), &query[..3_000_000])
        .expect_problem(408, "upload_timeout");
    assert_eq!(site.keys("*"), [""; 0]);

    let mut doomed = site.start_with("intake", &[("LIMITS__UPLOAD_SECONDS", "6")]);
    let _upload = begin(&site.api(&doomed), query.len(), &query[..3_000_000]);
    until("a piece is stored", || site.keys("query:*").pop());
    doomed.stop("KILL");
    let _collector = site.start("collector");
    until_true("it is cleared away", || site.keys("*").is_empty());
}

#[test]
fn the_cap_on_stored_queries_refuses_before_redis_fills() {
    let site = Site::new().with("LIMITS__STORED_QUERIES_MIB", 1);
    let intake = site.start("intake");
    let (api, query) = (site.api(&intake), site.query("db"));
    let first = api.submit("db", &query);
    // One tenant gets only half of the room.
    api.post("db", &query).expect_problem(503, "no_room");
    api.as_tenant(&site.add_tenant("second"))
        .submit("db", &query);
    let refused = api.as_tenant(&site.add_tenant("other")).post("db", &query);
    refused.expect_problem(503, "no_room");
    assert!(refused.header("retry-after").is_some() && site.keys("query:*").len() == 2);
    api.cancel(&first);
    api.submit("db", &query);
}

#[test]
fn a_query_is_counted_by_the_memory_that_redis_gives_it() {
    let site = Site::new();
    site.index("db", "entries.fa --filter-bits 14500");
    let [intake, collector] = ["intake", "collector"].map(|service| site.start(service));
    let query = site.query("db");
    site.api(&intake).submit("db", &query);
    let counted = until("the collector has seen it", || {
        Some(collector.metric("stored_query_bytes")).filter(|&bytes| bytes > 0.0)
    });
    let usage = |key: &String| site.redis::<f64>(&["MEMORY", "USAGE", key]);
    let used: f64 = site.keys("query:*").iter().map(usage).sum();
    // Each key's name takes a little too.
    assert!((used - counted).abs() < 1_000.0, "{used} and {counted}");
    assert!(
        used < 1.03 * query.len() as f64,
        "{used} for {}",
        query.len()
    );
}
