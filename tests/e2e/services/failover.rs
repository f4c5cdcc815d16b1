//! The services follow Redis to its new primary, and show nothing that a failover could take back.

use serde_json::json;
use sigdb_api::JobId;
use sigdb_runtime::queue::Queue;

use super::rig::*;

#[test]
fn a_job_outlives_a_failover_behind_one_address() {
    let pair = Pair::new();
    let address = Proxy::to(&pair.primary.urls["REDIS_URL"]);
    let site = Site::new()
        .with_long_database()
        .with("REDIS_URL", &address.url);
    let fleet = site.fleet();
    let job = fleet.catch_mid_job();

    // The old primary keeps its connections, and refuses to write.
    let port = pair.replica.redis_port();
    pair.primary
        .redis::<()>(&format!("REPLICAOF 127.0.0.1 {port}"));
    fleet
        .intake
        .wait_until_unready("store: Redis is unavailable");
    pair.replica
        .redis::<()>("CONFIG SET min-replicas-to-write 1");
    pair.replica.redis::<()>("REPLICAOF NO ONE");
    address.point_to(&format!("127.0.0.1:{port}"));

    fleet.searcher.signal("CONT");
    fleet.intake.wait_until_ready();
    let api = &fleet.api;
    api.assert_right(&job, "long");
    assert_eq!(api.left_total("long"), 999);
}

#[test]
fn a_silent_connection_is_replaced() {
    let site = Site::new();
    let link = Proxy::to(&site.settings["REDIS_URL"]);
    let intake = site.start_with("intake", &[("REDIS_URL", &link.url)]);
    link.hold_at("EVAL", 1);
    intake.wait_until_unready("store: no answer");
    intake.wait_until_ready();
    site.api(&intake).ask("db");
}

#[test]
fn a_login_that_failed_is_tried_again() {
    let site = Site::new();
    let user = &site.settings["PREFIX"];
    let url = site.settings["REDIS_URL"].replace("://", &format!("://{user}:hush@"));
    let intake = site.spawn("intake", &[("REDIS_URL", &url)]);
    for _ in 0..2 {
        intake.wait_until_unready("WRONGPASS");
        site.redis::<()>(&["ACL", "SETUSER", user, "on", ">hush", "~*", "+@all"]);
        intake.wait_until_ready();
        site.redis::<()>(&["ACL", "DELUSER", user]);
    }
}

#[test]
fn a_job_outlives_a_failover_by_sentinels() {
    let Pair {
        primary, replica, ..
    } = &Pair::new();
    // The new primary needs a replica too.
    let spare = Brokers::with("redis");
    spare.redis::<()>("CONFIG SET replica-priority 0");
    spare.redis::<()>(&format!("REPLICAOF 127.0.0.1 {}", primary.redis_port()));
    until_true("both replicas are there", || {
        primary.replication().matches("state=online").count() == 2
    });
    let mut sentinels = [(); 3].map(|()| Sentinel::new());
    sentinels.iter_mut().for_each(|one| one.start(primary, ""));
    let site = Site::new()
        .with_long_database()
        .with("REDIS_URL", Sentinel::url(&sentinels, ""));
    let fleet = site.fleet();
    let job = fleet.catch_mid_job();
    let knows_all = |one: &Sentinel| one.log().matches("+sentinel ").count() == 2;
    until_true("the Sentinels have met", || sentinels.iter().all(knows_all));

    primary.stop("redis");
    fleet.searcher.signal("CONT");
    let api = &fleet.api;
    api.assert_right(&job, "long");
    assert_eq!(api.left_total("long"), 999);
    assert_has(&replica.replication(), "role:master");
}

#[test]
fn the_sentinel_that_knows_of_the_latest_failover_is_followed_though_the_old_primary_answers() {
    let [old, new] = ["redis"; 2].map(Brokers::with);
    let mut sentinels = [(); 3].map(|()| Sentinel::new());
    let user = "me on >hush ~* &* +@all";
    for server in [&old, &new] {
        server.redis::<()>(&format!("ACL SETUSER {user}"));
    }
    let site = Site::new()
        .with("REDIS_URL", Sentinel::url(&sentinels, "me:hush@"))
        .with("REDIS_MAY_FORGET", true);
    let intake = site.spawn("intake", &[]);
    intake.wait_until_unready("no Sentinel names a primary for main");
    for stale in [0, 2] {
        sentinels[stale].start(&old, "");
    }
    intake.wait_until_ready();
    let api = site.api(&intake);
    api.ask("db");

    // This one demands the login, which the others would refuse.
    sentinels[1].start(
        &new,
        &format!("sentinel config-epoch main 1\nuser default off\nuser {user}"),
    );
    until_true("intake reads the new primary", || api.jobs().is_empty());
}

#[test]
fn a_charge_that_the_replica_lacks_is_not_confirmed_and_gives_no_result() {
    let pair = Pair::new();
    let address = Proxy::to(&pair.primary.urls["REDIS_URL"]);
    // As on a hosted Redis, whose primary takes writes with no replica.
    pair.primary
        .redis::<()>("CONFIG SET min-replicas-to-write 0");
    let site = Site::new()
        .with("REDIS_URL", &address.url)
        .with("REDIS_MAY_FORGET", true);
    let (fleet, query) = (site.fleet(), site.query("db"));
    let api = &fleet.api;
    api.result(&api.submit("db", &query));

    // First the replica is listed but silent, and then it is gone.
    pair.link.hold_at("ledger", 1);
    api.post_as("second", "db", &query)
        .expect_problem(503, "unavailable");
    pair.link.set_down(true);
    pair.link.cut();
    let is_gone = || pair.primary.replication().contains("connected_slaves:0");
    until_true("the replica is gone", is_gone);
    api.post_as("second", "db", &query)
        .expect_problem(503, "unavailable");

    // The job runs all the same, and its id can be worked out.
    let job = JobId::from_key(&"lab".parse().unwrap(), b"second").to_string();
    fleet
        .collector
        .wait_until_logged("Redis's replica is unavailable");
    api.get(&format!("/v1/jobs/{job}/result"))
        .expect_problem(409, "not_done");

    pair.replica.redis::<()>("REPLICAOF NO ONE");
    address.point_to(&format!("127.0.0.1:{}", pair.replica.redis_port()));
    pair.primary.stop("redis");
    fleet.intake.wait_until_ready();
    assert_eq!(api.left_total("db"), 999);
    assert_eq!(api.post_as("second", "db", &query).expect(202)["id"], job);
    api.assert_right(&job, "db");
    assert_eq!(api.left_total("db"), 998);
}

#[test]
fn an_intake_that_still_reads_the_old_primary_does_not_deny_a_job() {
    let pair = Pair::new();
    let site = Site::new().on(&pair.primary);
    let behind = site.start("intake");
    let unknown = format!("/v1/jobs/{}", JobId::random());
    site.api(&behind)
        .get(&unknown)
        .expect_problem(404, "no_job");

    pair.replica.redis::<()>("REPLICAOF NO ONE");
    let ahead = site.start_with("intake", &[("REDIS_URL", &pair.replica.urls["REDIS_URL"])]);
    let job = site.api(&ahead).ask("db");
    let api = site.api(&behind);
    for reply in [api.get(&format!("/v1/jobs/{job}")), api.cancel(&job)] {
        reply.expect_problem(503, "unavailable");
    }
}

#[test]
fn the_message_of_a_forgotten_job_does_not_take_its_id() {
    let site = Site::new();
    let (fleet, query) = (site.fleet(), site.query("db"));
    let job = JobId::from_key(&"lab".parse().unwrap(), b"forgotten");
    let message = json!({"format": 1, "type": "job", "tenant": "lab", "job": job, "database": "db", "pieces": 1, "accepted": true});
    site.publish(Queue::Jobs, message);
    // The hasher takes its messages in order.
    let api = &fleet.api;
    api.result(&api.submit("db", &query));
    api.post_as("forgotten", "db", &query).expect(202);
}

#[test]
fn a_client_waits_again_for_a_job_that_is_no_longer_done() {
    let site = Site::new();
    let fleet = site.fleet();
    let api = &fleet.api;
    let job = api.ask("db");
    api.result(&job);
    let link = Proxy::to(&fleet.intake.url());
    link.hold_at("/result", 1);
    let mut fetch = site
        .api_at(&link.url)
        .command(&format!("fetch {job} --key key --wait --format json"));
    let fetching = std::thread::spawn(move || succeed(&mut fetch).stdout);
    until_true("it asks for the result", || link.is_holding());

    let key = site.key(&format!("tenant:lab:job:{job}"));
    let done: String = site.redis(&["GET", &key]);
    site.redis::<()>(&["SET", &key, &done.replace("\"done\"", "\"running\"")]);
    link.cut();
    until("it is refused", || site.audited("code", "not_done").pop());
    site.redis::<()>(&["SET", &key, &done]);
    assert_eq!(fetching.join().unwrap(), site.expected("db"));
}
