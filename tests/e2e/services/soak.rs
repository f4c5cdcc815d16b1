//! Jobs under random kills. `SIGDB_TEST_SOAK_JOBS` sets how many, and `SIGDB_TEST_SEED` the kills.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::rig::*;

const SERVICES: [&str; 7] = [
    "intake",
    "hasher",
    "hasher",
    "searcher",
    "searcher",
    "collector",
    "collector",
];
const CLIENTS: usize = 4;

fn variable(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

#[test]
fn every_job_gets_its_scores_and_one_charge_while_services_are_killed() {
    let jobs = variable("SIGDB_TEST_SOAK_JOBS", 16) as usize;
    let seed = variable("SIGDB_TEST_SEED", 1);
    let site = Site::new()
        .with("LIMITS__QUERIES_PER_DAY", 100_000)
        .with("LIMITS__QUERIES_TOTAL", 100_000)
        .with("LIMITS__UPLOAD_SECONDS", 20);
    site.index("db", "entries.fa --chunk-entries 1");
    let expected = site.expected("db");
    let mut processes = SERVICES.map(|service| site.start(service));
    // Intake comes back on another port each time, so clients reach it through a link that follows.
    let link = Proxy::to(&processes[0].url());

    let (next, failures, started) = (AtomicUsize::new(0), Mutex::new(Vec::new()), Instant::now());
    let client = || {
        while next.fetch_add(1, SeqCst) < jobs {
            let mut search = site.desk.command("timeout", "600");
            let arguments = "search query.fa --database db --key key --format json --server";
            search.arg(SIGDB).args(arguments.split(' ')).arg(&link.url);
            loop {
                let output = search.env("SIGDB_TOKEN", &site.token).output().unwrap();
                let errors = String::from_utf8_lossy(&output.stderr).into_owned();
                // The first request is tried only once, and nothing is at stake before it.
                if !errors.contains("error: database db: can't reach") {
                    failures
                        .lock()
                        .extend((output.stdout != expected.as_bytes()).then_some(errors));
                    break;
                }
            }
        }
    };

    let (mut rng, mut kills) = (StdRng::seed_from_u64(seed), [0; 2]);
    thread::scope(|scope| {
        let clients = [(); CLIENTS].map(|()| scope.spawn(client));
        while clients.iter().any(|client| !client.is_finished()) {
            thread::sleep(Duration::from_millis(rng.random_range(100..900)));
            let victim = rng.random_range(0..SERVICES.len());
            let signal = usize::from(rng.random_bool(0.25));
            processes[victim].stop(["KILL", "TERM"][signal]);
            processes[victim] = site.start(SERVICES[victim]);
            link.point_to(&processes[0].address("listen"));
            kills[signal] += 1;
        }
    });

    let failures = failures.into_inner();
    let charged = 100_000 - site.api(&processes[0]).left_total("db") as usize;
    let right = jobs - failures.len();
    let letters = site.dead_letters().len();
    let seconds = started.elapsed().as_secs();
    println!(
        "seed {seed}: {jobs} jobs, {right} right, {charged} charged, {letters} dead letters, {} SIGKILL, {} SIGTERM, {seconds} s",
        kills[0], kills[1]
    );
    assert_eq!((failures, charged, letters), (vec![], jobs, 0));
    until_true("no query is left", || site.keys("query:*").is_empty());
}
