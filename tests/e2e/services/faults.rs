//! A job ends with exactly the right scores or a clear failure, whatever happens in its middle.

use std::fs;

use super::rig::*;

/// Thaws the searcher, and checks that the job gets the right scores.
#[track_caller]
fn assert_completes(fleet: &Fleet, job: &str, database: &str) {
    fleet.searcher.signal("CONT");
    fleet.api.assert_right(job, database);
}

fn each_service_is_stopped_in_mid_job(signal: &str) {
    let site = Site::new()
        .with_long_database()
        .with("KEY", "key")
        .with("TENANT", "lab")
        .with("ALLOW__LONG__K", "[7]");
    // With another k, the hasher has work all through the job.
    site.index(
        "long",
        "long.fa --chunk-entries 2 --keep-sequences --labels names",
    );
    site.index("seven", "long.fa -k 7 --labels names");
    let mut services = ["intake", "hasher", "searcher", "collector", "decrypt"]
        .map(|name| (name, site.start(name)));
    let job = site
        .api(&services[0].1)
        .submit("long", &site.query("seven"));

    for index in 0..services.len() {
        let status = site.api(&services[0].1).status_when(&job, |status| {
            status["chunks_done"].as_u64() > Some(2 * index as u64)
        });
        assert_eq!(status["state"], "running");
        // The job is held still while a service restarts, so that it lasts for all five.
        let holder = if index == 2 { 3 } else { 2 };
        services[holder].1.signal("STOP");
        let (name, process) = &mut services[index];
        assert_eq!(process.stop(signal).success(), signal == "TERM", "{name}");
        *process = site.start(name);
        services[holder].1.signal("CONT");
    }
    site.api(&services[0].1).result(&job);
    assert_eq!(
        site.api(&services[4].1).scores(&job).text(),
        site.expected("seven")
    );
}

#[test]
fn a_job_outlives_a_sigkill_of_each_service() {
    each_service_is_stopped_in_mid_job("KILL");
}

#[test]
fn a_job_outlives_a_sigterm_of_each_service() {
    each_service_is_stopped_in_mid_job("TERM");
}

#[test]
fn a_frozen_searchers_chunk_goes_to_another_and_its_late_answer_changes_nothing() {
    let site = Site::new().with_long_database();
    let fleet = site.fleet();
    let job = fleet.catch_mid_job();
    let (api, mut other) = (&fleet.api, site.start("searcher"));
    let result = api.result(&job);
    assert_eq!(site.scores(&result), site.expected("long"));

    other.stop("TERM");
    assert_completes(&fleet, &api.ask("db"), "db");
    assert_eq!(api.result(&job), result);
}

#[test]
fn a_job_that_intake_stored_but_never_published_completes() {
    let site = Site::new();
    let link = Proxy::to(&site.settings["AMQP_URL"]);
    link.set_down(true);
    // It is ready without RabbitMQ, where a worker is not.
    let mut doomed = site.start_with("intake", &[("AMQP_URL", &link.url)]);
    site.spawn("searcher", &[("AMQP_URL", &link.url)])
        .wait_until_unready("queue: RabbitMQ");
    let job = site.api(&doomed).ask("db");
    doomed.wait_until_logged("stored but not published");
    doomed.stop("KILL");

    let fleet = site.fleet();
    assert_completes(&fleet, &job, "db");
    assert!(fleet.collector.metric("revivals_total") >= 1.0);
}

#[test]
fn a_rabbitmq_that_stops_answering_holds_no_upload_up_and_is_left() {
    let site = Site::new().with("LIMITS__STALL_SECONDS", 600);
    let link = Proxy::to(&site.settings["AMQP_URL"]);
    let _workers = ["hasher", "searcher", "collector"].map(|service| site.start(service));
    // Missed heartbeats would end the connection too, so they are turned off.
    let intake = site.start_with(
        "intake",
        &[("AMQP_URL", &format!("{}?heartbeat=0", link.url))],
    );
    let (api, query) = (site.api(&intake), site.query("db"));
    link.hold_at("\"pieces\"", 1);
    api.submit("db", &query);
    assert!(!intake.log().contains("stored but not published"));
    intake.wait_until_logged("stored but not published");
    api.result(&api.submit("db", &query));
}

#[test]
fn a_job_outlives_restarts_of_rabbitmq_and_of_redis() {
    let mut brokers = Brokers::with("redis");
    brokers.start("rabbitmq");
    let site = Site::new().with_long_database().on(&brokers);
    let fleet = site.fleet();
    for server in ["rabbitmq", "redis"] {
        let job = fleet.catch_mid_job();
        brokers.stop(server);
        fleet.searcher.signal("CONT");
        until_true("the searcher notices", || {
            fleet.searcher.probe("/readyz").0 == 503
        });
        brokers.start(server);
        assert_completes(&fleet, &job, "long");
    }
    assert_eq!(fleet.api.left_total("long"), 998);
}

#[test]
fn a_job_outlives_cut_connections() {
    let site = Site::new().with_long_database();
    let links = ["AMQP_URL", "REDIS_URL"].map(|name| Proxy::to(&site.settings[name]));
    let site = site
        .with("AMQP_URL", &links[0].url)
        .with("REDIS_URL", &links[1].url);
    let fleet = site.fleet();
    let job = fleet.catch_mid_job();
    fleet.searcher.signal("CONT");
    for done in [0, 8, 16, 24] {
        fleet
            .api
            .status_when(&job, |status| status["chunks_done"].as_u64() >= Some(done));
        links.iter().for_each(Proxy::cut);
    }
    assert_completes(&fleet, &job, "long");
}

#[test]
fn an_emptied_or_full_redis_is_named_and_then_outlived() {
    let brokers = Brokers::with("redis");
    let site = Site::new()
        .with_long_database()
        .on(&brokers)
        .with("LIMITS__ATTEMPTS", 2);
    let fleet = site.fleet();
    let api = &fleet.api;

    let job = fleet.catch_mid_job();
    site.redis::<()>(&["FLUSHALL"]);
    fleet.searcher.signal("CONT");
    fleet.api.refused(
        &format!("fetch {job} --key key --wait"),
        "the server's store was emptied",
    );

    // Every budget would start again, which is the owner's to choose.
    api.post("db", &site.query("db"))
        .expect_problem(503, "unavailable");
    site.shell("sed -i '/^# Budgets of/d' tenants.toml");
    let job = fleet.catch_mid_job();
    site.redis::<()>(&["CONFIG", "SET", "maxmemory", "1"]);
    fleet.searcher.signal("CONT");
    api.assert_fails(&job, "Redis is out of memory");
    assert_has(
        &api.post("db", &site.query("db"))
            .expect_problem(503, "unavailable"),
        "Redis is out of memory",
    );

    site.redis::<()>(&["CONFIG", "SET", "maxmemory", "0"]);
    assert_completes(&fleet, &api.ask("db"), "db");
}

#[test]
fn a_lost_or_changed_piece_of_the_query_is_named() {
    let site = Site::new().with_long_database();
    let mut fleet = site.fleet();
    for (damage, reason) in [
        (&["DEL"][..], "piece 0 of the query is missing"),
        (
            &["SETRANGE", "9000", "damage"],
            "the query has changed in Redis",
        ),
    ] {
        let job = fleet.catch_mid_job();
        let piece = site.keys("query:*").remove(0);
        site.redis::<u32>(&[&[damage[0], &piece], &damage[1..]].concat());
        // This searcher has the query already; the next must fetch it.
        fleet.searcher.stop("KILL");
        fleet.searcher = site.start("searcher");
        fleet.api.assert_fails(&job, reason);
    }
}

#[test]
fn a_damaged_chunk_fails_its_job_until_it_is_mended_and_its_dead_letter_replayed() {
    let site = Site::new().with("LIMITS__ATTEMPTS", 3);
    site.index("sound", "entries.fa");
    let (mut fleet, expected) = (site.fleet(), site.expected("db"));
    let api = &fleet.api;
    let chunk = site.listing("databases/db/chunks").remove(0);
    let whole = fs::read(&chunk).unwrap();

    for (damage, reason) in [
        (Some("damage"), "doesn't match its checksum"),
        (None, "this file is missing"),
    ] {
        damage
            .map_or_else(|| fs::remove_file(&chunk), |bytes| fs::write(&chunk, bytes))
            .unwrap();
        let [job, other] = ["db", "sound"].map(|database| api.ask(database));
        api.assert_fails(&job, "a chunk of the database is damaged");
        api.assert_fails(&job, reason);
        api.assert_right(&other, "sound");

        let letter = until("it is a dead letter", || site.dead_letters().pop());
        assert_eq!(letter["job"], job.as_str());
        assert_eq!(letter["queue"], "chunks");
        assert!(string(&letter["reason"]).contains(reason));
        fs::write(&chunk, &whole).unwrap();
        site.sigdb("admin replay")
            .noticed("replayed 1 dead letter, and reopened 1 job");
        assert_eq!(site.scores(&api.result(&job)), expected);
        assert_eq!(site.dead_letters().len(), 0);
        assert!(fleet.searcher.metric("retries_total{queue=\"chunks\"}") >= 2.0);
        // This searcher now keeps the mended chunk; the next must read it.
        fleet.searcher.stop("TERM");
        fleet.searcher = site.start("searcher");
    }
}

#[test]
fn a_job_finishes_on_its_pinned_version_when_the_database_is_replaced() {
    let site = Site::new().with_long_database();
    let (fleet, before) = (site.fleet(), site.expected("long"));
    let job = fleet.catch_mid_job();
    site.index("long", "entries.fa --replace");
    fleet.searcher.signal("CONT");
    assert_eq!(site.scores(&fleet.api.result(&job)), before);
    assert_completes(&fleet, &fleet.api.ask("long"), "long");
    assert_ne!(before, site.expected("long"));
}

#[test]
fn a_job_that_nobody_works_on_fails_at_its_deadline() {
    let site = Site::new().with("LIMITS__JOB_SECONDS", 1);
    let [intake, _collector] = ["intake", "collector"].map(|service| site.start(service));
    let api = site.api(&intake);
    api.assert_fails(&api.ask("db"), "it reached the limit of 1 seconds");
    assert_eq!(site.keys("query:*"), [""; 0]);
}

#[test]
fn a_full_disk_while_indexing_leaves_the_database_as_it_was() {
    let site = Site::new();
    let state = || (site.expected("db"), site.listing("databases/db"));
    let before = state();
    // A limit on the size of files makes writes fail part-way as a full disk does, and needs no root.
    let mut index = site.desk.command("bash", "-c");
    index.args(["trap '' XFSZ; ulimit -f 20; exec \"$0\" index entries.fa -o databases/db --filter-bits 50000", SIGDB]);
    site.refuses(&mut index, "databases/db: File too large");
    assert_eq!(state(), before);
}
