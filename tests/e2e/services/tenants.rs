//! Nobody where they don't belong, and nobody beyond their share.

use serde_json::Value;

use super::rig::*;

#[test]
fn tenants_come_and_go_with_no_restart() {
    let site = Site::new();
    let intake = site.start("intake");
    let before = site.text("tenants.toml");
    site.write("tenants.toml", format!("# Ask Legal first.\n{before}"));
    let token = site.add_tenant("new --database db --database later --queries-per-day 3");
    let api = site.api(&intake).as_tenant(&token);
    assert_eq!(
        api.get("/v1/databases/db").expect(200)["budget"]["left_today"],
        3
    );

    let file = site.text("tenants.toml");
    assert!(file.starts_with("# Ask Legal first."), "{file}");
    assert!(!file.contains(&token[6..]), "{file}");
    assert_has(&site.output("tenant list"), "new   db,later");
    site.refused("tenant add new", "there is a tenant new already");
    assert_misused(site.command("tenant add a:*"));

    site.sigdb("tenant remove new");
    api.get("/v1/databases").expect_problem(401, "unauthorized");
    site.api(&intake).get("/v1/databases").expect(200);
    site.refused("tenant remove new", "there is no tenant new");
}

#[test]
fn anothers_job_or_database_looks_like_none() {
    let site = Site::new();
    site.index("public", "entries.fa");
    site.desk
        .sigdb("index entries.fa -o outside --preset paper");
    let fleet = site.fleet();
    let (lab, query) = (&fleet.api, site.query("db"));
    let job = lab.submit("db", &query);
    lab.result(&job);

    let other = lab.as_tenant(&site.add_tenant("other --database public"));
    let seen =
        |line: &str, name: &str| other.call(&line.replace('X', name), "", &query).expect(404);
    for line in [
        "GET /v1/jobs/X",
        "GET /v1/jobs/X/result",
        "DELETE /v1/jobs/X",
    ] {
        assert_eq!(seen(line, &job), seen(line, &"0".repeat(32)));
    }
    for line in ["GET /v1/databases/X", "POST /v1/databases/X/jobs"] {
        assert_eq!(seen(line, "db"), seen(line, "absent"));
    }
    assert_eq!(other.get("/v1/jobs").text(), r#"{"jobs":[]}"#);
    let listed = other.get("/v1/databases").expect(200);
    assert!(
        list(&listed["databases"])
            .iter()
            .map(|offer| &offer["name"])
            .eq(["public"])
    );
    for escape in [
        "..%2Foutside",
        "%2E%2E",
        "db%2F..%2F..%2Foutside",
        "db%00",
        &"a".repeat(65),
    ] {
        lab.get(&format!("/v1/databases/{escape}"))
            .expect_problem(404, "no_database");
    }
}

#[test]
fn the_documented_redis_user_reads_its_own_results_and_nothing_else() {
    let site = Site::new().with_long_database();
    let docs = std::fs::read_to_string(format!("{ROOT}/docs/services.md")).unwrap();
    let user = &site.settings["PREFIX"];
    let rule = docs
        .lines()
        .find(|line| line.starts_with("ACL SETUSER"))
        .unwrap();
    let rule = rule
        .replace("decrypt-lab", user)
        .replace("~sigdb:", &format!("~{user}:"));
    site.redis::<()>(&Vec::from_iter(rule.split(' ')));
    let url = site.settings["REDIS_URL"].replace("://", &format!("://{user}:PASSWORD@"));

    let fleet = site.fleet();
    let (lab, token) = (&fleet.api, site.add_tenant("lab2"));
    let apis = [lab, &lab.as_tenant(&token)];
    let [own, others] = apis.map(|api| api.ask("db"));
    apis[0].result(&own);
    apis[1].result(&others);
    fleet.catch_mid_job();

    let decrypt = |tenant| {
        site.start_with(
            "decrypt",
            &[("REDIS_URL", &url), ("TENANT", tenant), ("KEY", "key")],
        )
    };
    assert_eq!(
        site.api(&decrypt("lab")).scores(&own).text(),
        site.expected("db")
    );
    site.api(&decrypt("lab2"))
        .scores(&others)
        .expect_problem(503, "unavailable");

    let denied = |words: &[&str]| {
        redis_command::<redis::Value>(&url, words)
            .is_err_and(|error| error.code() == Some("NOPERM"))
    };
    assert!(!site.keys("query:lab:*").is_empty());
    for key in site.keys("*") {
        assert_eq!(
            denied(&["GET", &key]),
            !key.starts_with(&site.key("tenant:lab:")),
            "{key}"
        );
        assert!(
            denied(&["SET", &key, "x"]) && denied(&["DEL", &key]) && denied(&["EXPIRE", &key, "1"])
        );
    }
    for command in [
        &["KEYS", "*"][..],
        &["SCAN", "0"],
        &["RANDOMKEY"],
        &["EVAL", "return 1", "0"],
        &["INFO"],
        &["FLUSHDB"],
    ] {
        assert!(denied(command), "{command:?}");
    }
}

/// The replies to twelve uploads at once, spread over the intakes.
fn rush(apis: &[Api], query: &[u8]) -> Vec<Reply> {
    std::thread::scope(|scope| {
        let posts = Vec::from_iter(
            apis.iter()
                .cycle()
                .take(12)
                .map(|api| scope.spawn(|| api.post("db", query))),
        );
        posts.into_iter().map(|post| post.join().unwrap()).collect()
    })
}

#[test]
fn budgets_and_the_cap_on_jobs_hold_across_replicas() {
    let site = Site::new().with("LIMITS__JOBS_IN_FLIGHT", 20);
    site.index("second", "entries.fa");
    let (intakes, query) = ([(); 3].map(|()| site.start("intake")), site.query("db"));
    for (name, limit, code, waiting_helps) in [
        ("a", "--queries-per-day", "daily_budget", true),
        ("b", "--queries-total", "total_budget", false),
        ("c", "--jobs-in-flight", "in_flight", true),
    ] {
        let token = site.add_tenant(&format!("{name} {limit} 3"));
        let apis = intakes
            .each_ref()
            .map(|intake| site.api(intake).as_tenant(&token));
        let (accepted, refused): (Vec<_>, Vec<_>) = rush(&apis, &query)
            .into_iter()
            .partition(|reply| reply.status == 202);
        assert_eq!(accepted.len(), 3, "{limit}");
        for reply in refused {
            reply.expect_problem(429, code);
            assert_eq!(reply.header("retry-after").is_some(), waiting_helps);
        }

        // Cancelling frees a place, but neither refunds the query nor gives a result.
        let job = string(&accepted[0].expect(202)["id"]).to_owned();
        apis[0].cancel(&job).expect(200);
        apis[0]
            .get(&format!("/v1/jobs/{job}/result"))
            .expect_problem(409, "not_done");
        assert_eq!(
            apis[0].post("db", &query).status,
            if code == "in_flight" { 202 } else { 429 }
        );
        if code != "in_flight" {
            apis[0].submit("second", &query);
            site.sigdb(&format!("admin reset-budget {name} --database db"))
                .noticed("had made 3 queries");
            apis[0].submit("db", &query);
        }
    }
}

#[test]
fn the_owner_lists_and_cancels_any_job_and_no_part_of_it_is_left() {
    let site = Site::new().with_long_database();
    let fleet = site.fleet();
    let (api, job) = (&fleet.api, fleet.catch_mid_job());
    let listed = &site.json("admin jobs")["jobs"][0];
    assert!(
        listed["id"] == job.as_str() && listed["tenant"] == "lab" && listed["state"] == "running"
    );

    site.sigdb(&format!("admin cancel {job}"));
    fleet.searcher.signal("CONT");
    api.result(&api.ask("db"));
    assert_eq!(api.ended(&job)["reason"], "the owner cancelled it");
    assert_eq!(
        site.keys(&format!("tenant:*{job}*")),
        [site.key(&format!("tenant:lab:job:{job}"))]
    );
    assert_eq!(api.left_total("long"), 999);
    assert_eq!(site.keys("query:*").len(), 0);
}

#[test]
fn a_long_job_does_not_starve_anothers_short_one() {
    let site = Site::new()
        .with_long_database()
        .with("LIMITS__STALL_SECONDS", 600);
    site.index("short", "entries.fa");
    let [intake, _hasher, collector] =
        ["intake", "hasher", "collector"].map(|service| site.start(service));
    let lab = site.api(&intake);
    let other = lab.as_tenant(&site.add_tenant("other"));
    let long = lab.ask("long");
    collector.wait_for_metric("backlog_chunks", 40.0);

    let searcher = site.start("searcher");
    searcher.signal("STOP");
    let short = other.ask("short");
    other.status_when(&short, |status| status["state"] == "running");
    let before = searcher.events("scored").len();
    searcher.signal("CONT");
    lab.result(&long);
    let waited = searcher
        .events("scored")
        .iter()
        .position(|line| line["span"]["job"] == short.as_str())
        .unwrap()
        - before;
    assert!(waited <= 4, "{waited} chunks went first, after {before}");
    assert!(before < 30, "{waited} chunks went first, after {before}");
    collector.wait_for_metric("backlog_chunks", 0.0);
}

#[test]
fn every_job_and_refusal_is_audited_and_no_secret_is_written_anywhere() {
    let site = Site::new()
        .with("KEY", "key")
        .with("TENANT", "lab")
        .with("DECRYPT_TOKEN", "decrypt-secret");
    site.write(
        "named.fa",
        site.text("entries.fa").replace(">e", ">patient"),
    );
    site.index("db", "named.fa --keep-sequences --replace");
    let (fleet, decrypt) = (site.fleet(), site.start("decrypt"));
    let api = &fleet.api;
    let job = api.ask("db");
    let mut seen = vec![
        String::from_utf8_lossy(&api.result(&job)).into_owned(),
        api.get("/v1/databases").text(),
        api.get("/v1/jobs").text(),
    ];
    seen.push(api.as_tenant("mistyped-secret").post("db", b"").text());
    seen.push(api.post("db", &site.read("key")).text());
    seen.push(
        site.api(&decrypt)
            .as_tenant("decrypt-secret")
            .scores(&job)
            .text(),
    );

    let audit = until("all is audited", || {
        Some(site.audit()).filter(|audit| audit.len() == 4)
    });
    let record =
        |field: &str, value: &str| audit.iter().find(|record| record[field] == value).unwrap();
    let version = &api.ended(&job)["database_version"];
    assert_eq!(record("outcome", "accepted")["job"], job.as_str());
    assert_eq!(record("outcome", "done")["database_version"], *version);
    assert!(record("code", "unauthorized")["peer"].is_string());
    assert_eq!(record("code", "bad_query")["tenant"], "lab");
    assert!(
        audit
            .iter()
            .all(|record| record["time"].is_string() && record["database"] == "db")
    );

    let locked_out = ["AMQP_URL", "REDIS_URL"].map(|name| {
        site.settings[name]
            .replace("guest:guest@", "")
            .replace("://", "://user:url-secret@")
    });
    let outsider = site.spawn(
        "searcher",
        &[("AMQP_URL", &locked_out[0]), ("REDIS_URL", &locked_out[1])],
    );
    until("it is turned away", || {
        outsider.events("can't consume; trying again").pop()
    });
    for process in fleet.processes().into_iter().chain([&decrypt, &outsider]) {
        seen.extend([
            process.probe("/metrics").1,
            process.probe("/readyz").1,
            process.log(),
        ]);
    }
    seen.push(Value::from(audit).to_string());

    let key: Value = serde_json::from_slice(&site.read("key")).unwrap();
    let bases = site.text("query.fa");
    for secret in [
        &site.token,
        "-secret",
        "guest:",
        "patient",
        &string(&key["p"])[..20],
        &bases[10..40],
    ] {
        assert!(!seen.concat().contains(secret), "{secret}");
    }
}
