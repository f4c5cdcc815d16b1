//! `serve all` keeps its budgets, jobs and results on disk.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::thread;
use std::time::Duration;

use serde_json::Value;
use sigdb_api::JobId;

use super::rig::*;

const STATE: &str = "tenants.toml.state/sigdb.sqlite";

fn site() -> Site {
    // No job is revived for having stalled, so a restart must send its tasks itself.
    let site = Site::new().alone().with("LIMITS__STALL_SECONDS", 600);
    site.with("PREFIX", "sigdb")
}

fn spent(site: &Site) -> Value {
    site.json("admin budgets")["budgets"][0]["spent_total"].clone()
}

#[track_caller]
fn refuses_to_serve(site: &Site, reason: &str) {
    site.refuses(
        site.command("serve all").env("SIGDB_LOG_LEVEL", "error"),
        reason,
    );
}

/// Submits until the server is gone. Gives each job's id, and whether its acceptance was heard.
fn submit_until_killed(api: &Api, query: &[u8]) -> Vec<(String, bool)> {
    let mut jobs = Vec::new();
    loop {
        let key = JobId::random().to_string();
        let id = JobId::from_key(&"lab".parse().unwrap(), key.as_bytes());
        let headers = api.authorised(&format!("Idempotency-Key: {key}\r\n"));
        let reply = request(&api.address, "POST /v1/databases/db/jobs", &headers, query);
        jobs.push((
            id.to_string(),
            reply.as_ref().is_ok_and(|reply| reply.status == 202),
        ));
        match reply {
            Ok(reply) if reply.status == 202 => {}
            Ok(reply) => drop(reply.expect_problem(429, "in_flight")),
            Err(_) => return jobs,
        }
    }
}

/// `SIGDB_TEST_KILLS` sets how many.
#[test]
fn sigkills_at_random_moments_give_no_query_back_and_lose_no_job() {
    let kills = std::env::var("SIGDB_TEST_KILLS").map_or(15, |kills| kills.parse().unwrap());
    let site = site()
        .with("LIMITS__QUERIES_PER_DAY", 100_000)
        .with("LIMITS__QUERIES_TOTAL", 100_000)
        .with("LIMITS__ATTEMPTS", 255);
    let (query, expected) = (site.query("db"), site.expected("db"));
    let (mut server, mut jobs, mut unheard) = (site.start("all"), Vec::new(), 0);
    for round in 0..kills {
        let api = site.api(&server);
        let tried = thread::scope(|scope| {
            let clients = [(); 2].map(|()| scope.spawn(|| submit_until_killed(&api, &query)));
            // On a slow machine, the kill would otherwise always come before the first charge.
            let is_due = || round % 4 == 3 || api.left_total("db") < 100_000 - jobs.len() as u64;
            until_true("a query is charged for", is_due);
            thread::sleep(Duration::from_millis(rand::random_range(0..400)));
            server.stop("KILL");
            clients.map(|client| client.join().unwrap()).concat()
        });
        server = site.start("all");
        let api = site.api(&server);
        for (job, heard) in tried {
            let exists = api.get(&format!("/v1/jobs/{job}")).status == 200;
            assert!(exists || !heard, "{job} is forgotten");
            unheard += usize::from(exists && !heard);
            jobs.extend(exists.then_some(job));
        }
        assert_eq!(api.left_total("db"), 100_000 - jobs.len() as u64);
    }
    let api = site.api(&server);
    for job in &jobs {
        assert_eq!(site.scores(&api.result(job)), expected);
    }
    assert_eq!(spent(&site), jobs.len());
    println!(
        "{kills} kills: {} jobs, all right and charged once; {unheard} were accepted unheard",
        jobs.len()
    );
}

#[test]
fn a_job_that_gets_no_further_through_many_restarts_is_given_up() {
    let site = site().with("LIMITS__ATTEMPTS", 1);
    // Opening a pipe that nobody writes to blocks for ever.
    site.shell("for chunk in databases/db/chunks/*; do rm $chunk; mkfifo $chunk; done");
    let mut server = site.start("all");
    let job = site.api(&server).ask("db");
    for _ in 0..4 {
        site.api(&server)
            .status_when(&job, |status| status["state"] == "running");
        drop(server);
        server = site.start("all");
    }
    site.api(&server).assert_fails(&job, "many restarts");
}

#[test]
fn a_second_process_is_refused_but_an_operator_is_let_in() {
    let site = site().with("LIMITS__QUERIES_TOTAL", 1);
    site.refused("admin budgets", "has kept nothing");
    let (server, query) = (site.start("all"), site.query("db"));
    let api = site.api(&server);
    let job = api.submit("db", &query);
    refuses_to_serve(&site, "another `sigdb serve all` is using these budgets");
    let other = site.start_with("all", &[("PREFIX", "other")]);
    assert_eq!(site.api(&other).left_total("db"), 1);

    api.post("db", &query).expect_problem(429, "total_budget");
    assert_has(&site.output("admin jobs"), &job);
    site.sigdb("admin reset-budget lab --database db")
        .noticed("lab had made 1 query");
    api.submit("db", &query);
}

#[test]
fn a_linked_tenants_file_has_the_same_budgets() {
    let site = site();
    site.shell("mkdir mount mount/..1 mount/..2; ln -s ../tenants.toml mount/link; for n in 1 2; do cp tenants.toml mount/..$n; done");
    let spend_one = |tenants| {
        let server = site.start_with("all", &[("TENANTS", tenants)]);
        site.api(&server).ask("db");
        site.api(&server).left_total("db")
    };
    assert_eq!(["mount/link", "tenants.toml"].map(spend_one), [999, 998]);
    // Kubernetes updates a Secret in this way.
    for (version, left) in [(1, 999), (2, 998)] {
        site.shell(&format!("ln -sf ..{version}/tenants.toml mount/secret"));
        assert_eq!(spend_one("mount/secret"), left);
    }
}

#[test]
fn a_damaged_or_newer_file_is_refused_and_left_as_it_is() {
    let site = site();
    let mut newer = fs::read(format!("{ROOT}/tests/fixtures/store-1/sigdb.sqlite")).unwrap();
    // The last byte of SQLite's `user_version`.
    newer[63] = 2;
    for (content, reason) in [
        (newer, "it has format 2, which is newer"),
        (vec![7; 4096], "is not a database"),
    ] {
        site.write(STATE, &content);
        refuses_to_serve(&site, reason);
        assert!(site.read(STATE) == content);
    }
}

#[test]
fn the_first_format_still_opens() {
    let site = site();
    site.write(
        STATE,
        fs::read(format!("{ROOT}/tests/fixtures/store-1/sigdb.sqlite")).unwrap(),
    );
    let server = site.start("all");
    let api = site.api(&server);
    assert_eq!((api.left_total("db"), api.jobs().len()), (997, 3));
    site.write("kept", api.result(string(&api.jobs()[0]["id"])));
    site.shell(&format!(
        "cp {ROOT}/tests/fixtures/1/{{key.json,result}} .; chmod 600 key.json"
    ));
    let [kept, released] = ["kept", "result"].map(|file| {
        site.desk
            .sigdb(&format!("decrypt {file} --key key.json --format json"))
    });
    assert_eq!(kept.column("intersection"), released.column("intersection"));
}

#[test]
fn beside_a_read_only_tenants_file_the_accounts_own_folder_is_used() {
    let site = site();
    // The file is left only under /proc, where not even root can make a folder.
    let mut file = File::options()
        .append(true)
        .open(site.path("tenants.toml"))
        .unwrap();
    fs::remove_file(site.path("tenants.toml")).unwrap();
    let site = site.with(
        "TENANTS",
        format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd()),
    );
    let refusal = fail(&mut site.command("serve all")).stderr;
    writeln!(file, "{}", refusal.split('`').nth(1).unwrap()).unwrap();
    for left in [999, 998] {
        let server = site.start("all");
        site.api(&server).ask("db");
        assert_eq!(site.api(&server).left_total("db"), left);
    }
    assert_eq!(spent(&site), 2);

    let mut homeless = site.command("serve all");
    homeless
        .env("XDG_STATE_HOME", "/proc/none")
        .env("SIGDB_LOG_LEVEL", "error");
    site.refuses(&mut homeless, "budgets are not at");
    site.shell(&format!(
        "cp /proc/{0}/fd/{1} kept; grep -v Budgets kept >/proc/{0}/fd/{1}",
        std::process::id(),
        file.as_raw_fd()
    ));
    site.refuses(&mut homeless, "no folder for budgets can be made");
}

#[test]
fn a_tenants_file_that_has_left_its_budgets_behind_is_not_served() {
    let site = site();
    let server = site.start("all");
    site.api(&server).ask("db");
    drop(server);
    site.shell("mkdir moved; mv tenants.toml moved");
    let site = site.with("TENANTS", "moved/tenants.toml");
    refuses_to_serve(&site, "budgets are not at");
    site.shell("mv tenants.toml.state moved");
    site.start("all");
}
