//! No query is taken where its charge could be forgotten.

use std::io::Write;
use std::os::fd::AsRawFd;

use super::rig::*;

#[test]
fn a_redis_that_could_forget_a_charge_is_refused_at_the_start_and_before_each_charge() {
    let pair = Pair::new();
    let (redis, site) = (&pair.primary, Site::new().on(&pair.primary));
    let (intake, query) = (site.start("intake"), site.query("db"));
    let api = site.api(&intake);
    for (change, spoiled, sound, reason) in [
        ("CONFIG SET appendonly", "no", "yes", "appendonly yes"),
        (
            "CONFIG SET appendfsync",
            "everysec",
            "always",
            "appendfsync always",
        ),
        (
            "CONFIG SET no-appendfsync-on-rewrite",
            "yes",
            "no",
            "on-rewrite no",
        ),
        (
            "CONFIG SET maxmemory-policy",
            "allkeys-lru",
            "noeviction",
            "noeviction",
        ),
        (
            "CONFIG SET min-replicas-to-write",
            "0",
            "1",
            "min-replicas-to-write 1",
        ),
        ("ACL SETUSER default", "-wait", "+wait", "+wait"),
        ("ACL SETUSER default", "-info", "+info", "+info"),
        (
            "ACL SETUSER default",
            "-config|get",
            "+config|get",
            "+config|get",
        ),
    ] {
        redis.redis::<()>(&format!("{change} {spoiled}"));
        site.refuses(
            site.command("serve intake").env("SIGDB_LOG_LEVEL", "error"),
            reason,
        );
        intake.wait_until_unready(reason);
        api.post("db", &query).expect_problem(503, "unavailable");
        redis.redis::<()>(&format!("{change} {sound}"));
        assert_eq!(api.left_total("db"), 1_000, "{reason}");
    }
    api.submit("db", &query);

    redis.redis::<()>("CONFIG SET appendonly no");
    let accepting = site.start_with("intake", &[("REDIS_MAY_FORGET", "true")]);
    site.api(&accepting).submit("db", &query);
}

#[test]
fn a_lone_primary_under_sentinels_takes_no_query() {
    let (primary, mut sentinel) = (Brokers::with("redis"), [Sentinel::new()]);
    sentinel[0].start(&primary, "");
    let site = Site::new().with("REDIS_URL", Sentinel::url(&sentinel, ""));
    let intake = site.spawn("intake", &[]);
    intake.wait_until_unready("replica is unavailable: there is none");
    let api = site.api(&intake);
    api.post("db", &site.query("db"))
        .expect_problem(503, "unavailable");
    assert_eq!(api.left_total("db"), 1_000);
}

#[test]
fn the_audit_is_kept_in_a_file_unless_the_owner_chooses_the_log() {
    let with_redis = Site::new().with("AUDIT_FILE", "");
    let alone = Site::new().alone().with("AUDIT_FILE", "");
    for (site, folder) in [
        (&with_redis, with_redis.state().join("sigdb")),
        (&alone, alone.path("tenants.toml.state")),
    ] {
        let (server, query) = (site.start("all"), site.query("db"));
        let api = site.api(&server);
        let job = api.submit("db", &query);
        api.result(&job);
        let file = folder.join(format!("{}.audit.jsonl", site.settings["PREFIX"]));
        assert_has(&std::fs::read_to_string(&file).unwrap(), &job);

        until_true("the file has given way to a folder", || {
            std::fs::remove_file(&file)
                .and_then(|()| std::fs::create_dir(&file))
                .is_ok()
        });
        api.post("db", &query).expect_problem(503, "unavailable");
        assert_eq!(api.left_total("db"), 999);
        drop(server);
        site.refuses(
            site.command("serve all").env("SIGDB_LOG_LEVEL", "error"),
            "set audit_file",
        );
        site.start_with("all", &[("AUDIT_FILE", "-")]);
    }
}

#[test]
fn tenants_are_served_only_from_the_store_that_has_their_budgets() {
    let site = Site::new().with("AMQP_URL", "");
    let server = site.start("all");
    site.api(&server).ask("db");
    drop(server);
    let other = Brokers::with("redis");
    for url in ["", &other.urls["REDIS_URL"]] {
        let mut serve = site.command("serve all");
        serve
            .env("SIGDB_REDIS_URL", url)
            .env("SIGDB_LOG_LEVEL", "error");
        site.refuses(&mut serve, "to start every budget afresh");
    }
    assert_eq!(site.api(&site.start("all")).left_total("db"), 999);
}

#[test]
fn a_tenants_file_that_cannot_be_written_serves_only_once_it_names_the_store() {
    let mut redis = Brokers::with("redis");
    let site = Site::new().on(&redis);
    // Not even root can replace a file that is in no folder.
    let mut tenants = tempfile::tempfile().unwrap();
    tenants.write_all(&site.read("tenants.toml")).unwrap();
    let path = format!("/proc/{}/fd/{}", std::process::id(), tenants.as_raw_fd());
    let site = site.with("TENANTS", path);
    let query = site.query("db");

    redis.stop("redis");
    let intake = site.spawn("intake", &[]);
    intake.wait_until_unready("Redis is unavailable");
    redis.start("redis");
    intake.wait_until_unready("add the line");
    let api = site.api(&intake);
    api.post("db", &query).expect_problem(503, "unavailable");
    let mut serve = site.command("serve intake");
    site.refuses(serve.env("SIGDB_LOG_LEVEL", "error"), "add the line");
    site.start_with("intake", &[("REDIS_MAY_FORGET", "true")]);

    let log = intake.log();
    writeln!(tenants, "{}", log.split('`').nth(1).unwrap()).unwrap();
    intake.wait_until_ready();
    api.submit("db", &query);

    redis.redis::<()>("FLUSHALL");
    api.post("db", &query).expect_problem(503, "unavailable");
    intake.wait_until_unready("has been emptied");
    site.refuses(&mut serve, "has been emptied");
    site.refused("admin budgets", "has been emptied");
}

#[test]
fn the_line_that_names_the_store_outlasts_a_tenant_below_it() {
    let site = Site::new().alone();
    drop(site.start("all"));
    let hash = "0".repeat(64);
    site.write(
        "tenants.toml",
        site.text("tenants.toml") + &format!("[tenants.late]\ntoken_sha256 = '{hash}'\n"),
    );
    site.sigdb("tenant remove late");
    assert_has(&site.text("tenants.toml"), "\n# Budgets of ");
}

#[test]
fn no_more_queries_are_taken_once_the_audits_disk_is_full() {
    let site = Site::new().alone().with("AUDIT_FILE", "/dev/full");
    let (server, query) = (site.start("all"), site.query("db"));
    site.api(&server).submit("db", &query);
    site.api(&server)
        .post("db", &query)
        .expect_problem(503, "unavailable");
}
