//! Many processes, many jobs, and the scores of the local command.

use std::thread;

use serde_json::Value;

use super::rig::*;

#[test]
fn a_fleet_gives_the_local_scores_for_the_papers_full_query() {
    let site = Site::new();
    let genome = genome("E.Coli/references/DH1");
    site.write("windows.fa", format!(">DH1\n{}\n", &genome[..610_000]));
    site.write("query.fa", format!(">q\n{}\n", &genome[105_000..125_000]));
    site.index("paper", "windows.fa --window 20000 --chunk-entries 5");

    // In an order that has every service start before the one that it hears from.
    let collectors = [(); 2].map(|()| site.start("collector"));
    let searchers = [(); 3].map(|()| site.start("searcher"));
    let hashers = [(); 2].map(|()| site.start("hasher"));
    let intake = site.start("intake");
    let decrypt = site.start_with("decrypt", &[("KEY", "key"), ("TENANT", "lab")]);

    let (api, query) = (site.api(&intake), site.query("paper"));
    assert!(query.len() > 51_200_000);
    let job = api.submit("paper", &query);
    assert_eq!(api.ended(&job)["chunks_done"], 12);
    assert_eq!(
        site.api(&decrypt).scores(&job).text(),
        site.expected("paper")
    );

    let scored = searchers
        .each_ref()
        .map(|searcher| searcher.metric("entries_scored_total"));
    assert!(
        scored.iter().sum::<f64>() >= 60.0
            && scored.iter().filter(|&&entries| entries > 0.0).count() > 1,
        "{scored:?}"
    );
    let done = |collector: &Process| collector.metric("jobs_total{outcome=\"done\"}");
    until_true("the job is counted", || {
        collectors.iter().map(done).sum::<f64>() == 1.0
    });

    // One id finds the job in every service's log.
    let events = [
        (&[intake][..], "audit"),
        (&hashers, "pinned"),
        (&searchers, "scored"),
        (&collectors, "audit"),
    ]
    .map(|(processes, message)| {
        Vec::from_iter(processes.iter().flat_map(|process| process.events(message)))
    });
    assert!(
        events.iter().all(|lines| !lines.is_empty()
            && lines.iter().all(|line| line["span"]["job"] == job.as_str()))
    );

    // The query is gone, and all else but the budget will expire.
    assert_eq!(site.keys("query:*").len() + site.keys("part:*").len(), 0);
    let lasting = site
        .keys("*")
        .into_iter()
        .filter(|key| site.redis::<i64>(&["TTL", key]) == -1);
    assert_eq!(Vec::from_iter(lasting), [site.key("budget:lab:paper")]);
}

#[test]
fn twenty_jobs_at_once_each_get_their_own_answer() {
    let site = Site::new();
    site.index(
        "other",
        "entries.fa -k 6 --filter-bits 700 --chunk-entries 5 --labels names",
    );
    let tokens = ["a", "b", "c", "d"].map(|name| site.add_tenant(name));
    let fleet = site.fleet();
    let _more = [site.start("searcher"), site.start("collector")];

    thread::scope(|scope| {
        for i in 0..20 {
            let (site, fleet, token) = (&site, &fleet, &tokens[i / 5]);
            scope.spawn(move || {
                let database = ["db", "other"][i % 2];
                let bases = seeded(i as u64, "ACGT", 100 + 10 * i);
                site.write(&format!("q{i}.fa"), format!(">q\n{bases}\n"));
                let search = format!("q{i}.fa --key key");
                let remote = fleet
                    .api
                    .as_tenant(token)
                    .search(&format!("{search} --database {database}"));
                let local = site.search(&format!("{search} --db databases/{database}"));
                assert_eq!(remote.stdout, local.stdout);
            });
        }
    });
    assert_eq!(list(&site.json("admin jobs")["jobs"]).len(), 20);
}

#[test]
fn a_python_client_written_from_the_docs_gets_the_right_scores_over_http_and_amqp() {
    let site = Site::new();
    site.index("small", "entries.fa --filter-bits 300 --chunk-entries 5");
    site.write(
        "params",
        site.desk.output("info databases/small --format json"),
    );
    let fleet = site.fleet();
    let expected: Value = serde_json::from_str(&site.expected("small")).unwrap();

    let [amqp, redis, prefix] =
        ["AMQP_URL", "REDIS_URL", "PREFIX"].map(|name| &site.settings[name]);
    for arguments in [
        format!(
            "http query.fa key {} {} small",
            fleet.intake.url(),
            site.token
        ),
        format!("amqp query.fa key params {amqp} {redis} {prefix} lab small"),
    ] {
        let rows = site
            .python(&format!("-m service_client {arguments}"))
            .json();
        assert_eq!(raw_scores(&rows), raw_scores(&expected["matches"]));
    }
    assert_eq!(fleet.api.left_total("small"), 998);
}

#[test]
fn serve_all_needs_no_servers() {
    let site = Site::new().alone();
    let mut all = site.start("all");
    assert_eq!(
        site.api(&all).search("query.fa --database db").stdout,
        site.expected("db")
    );
    assert!(all.stop("TERM").success());
    site.desk
        .refused("serve searcher", "set SIGDB_AMQP_URL and SIGDB_REDIS_URL");
}

#[test]
fn a_job_waits_for_services_that_start_later() {
    let site = Site::new();
    let intake = site.start("intake");
    let api = site.api(&intake);
    let job = api.ask("db");
    assert_eq!(api.status_when(&job, |_| true)["state"], "queued");
    let _hasher = site.start("hasher");
    assert_eq!(
        api.status_when(&job, |status| status["state"] == "running")["chunks_total"],
        4
    );
    let _rest = [site.start("searcher"), site.start("collector")];
    api.assert_right(&job, "db");
}

#[test]
fn readiness_follows_the_dependencies() {
    let mut brokers = Brokers::with("redis");
    brokers.stop("redis");
    let site = Site::new().on(&brokers);
    let intake = site.spawn("intake", &[]);

    intake.wait_until_unready("store: Redis is unavailable");
    assert_eq!(intake.probe("/healthz").0, 200);
    assert_eq!(intake.metric("ready"), 0.0);
    site.api(&intake)
        .get("/v1/jobs")
        .expect_problem(503, "unavailable");
    brokers.start("redis");
    intake.wait_until_ready();

    site.write("tenants.toml", "not toml");
    intake.wait_until_unready("tenants: tenants.toml, line 1");
    site.api(&intake)
        .get("/v1/jobs")
        .expect_problem(503, "unavailable");
}

#[test]
fn searchers_added_in_mid_job_take_up_chunks_and_those_stopped_lose_none() {
    let site = Site::new()
        .with_long_database()
        .with("LIMITS__STALL_SECONDS", 600);
    let mut fleet = site.fleet();
    let (api, job) = (&fleet.api, fleet.catch_mid_job());
    let added = site.start("searcher");
    until("the new searcher scores", || added.events("scored").pop());
    added.signal("STOP");
    assert_eq!(api.status_when(&job, |_| true)["state"], "running");

    fleet.searcher.signal("TERM");
    assert!(fleet.searcher.stop("CONT").success());
    added.signal("CONT");
    api.assert_right(&job, "long");
    // Each chunk was scored once, and none had to be sent again.
    until_true("the last is logged", || {
        fleet.searcher.events("scored").len() + added.events("scored").len() == 40
    });
    assert_eq!(fleet.collector.metric("revivals_total"), 0.0);
}

#[test]
fn a_bfv_job_goes_through_all_five_services_for_a_tenant_that_may_use_it() {
    let site = Site::new().with("ALLOW__DB__FILTER_BITS", "[30000]");
    site.index(
        "db",
        "entries.fa --chunk-entries 3 --keep-sequences --labels names",
    );
    // Its query is several pieces, and its filters are made by the hasher.
    site.index("wide", "entries.fa --filter-bits 30000 --labels names");
    let expected = site.search("query.fa --db databases/wide").stdout;
    std::fs::remove_file(site.path("key")).unwrap();
    site.sigdb("keygen -o key --scheme bfv");
    let (fleet, query) = (site.fleet(), site.query("wide"));

    let lab = &fleet.api;
    lab.post("db", &query).expect_problem(403, "scheme");
    fleet.api.refused(
        "search query.fa --database db --scheme bfv",
        "has not allowed you the scheme bfv",
    );

    let trusted = lab.as_tenant(&site.add_tenant("trusted --allow-scheme bfv"));
    let job = trusted.submit("db", &query);
    trusted.result(&job);
    let decrypt = site.start_with("decrypt", &[("KEY", "key"), ("TENANT", "trusted")]);
    assert_eq!(site.api(&decrypt).scores(&job).text(), expected);
    let found = trusted.search("query.fa --database db --scheme bfv");
    assert_eq!(found.stdout, site.expected("db"));
}
