//! The querier's service.

use serde_json::json;

use super::rig::*;

#[test]
fn it_serves_ranked_scores_from_redis_or_through_intake() {
    let site = Site::new().with("KEY", "key");
    let fleet = site.fleet();
    let api = &fleet.api;
    let job = api.ask("db");
    site.write("r", api.result(&job));

    let url = fleet.intake.url();
    for source in [
        &[("TENANT", "lab")][..],
        &[("SERVER", &url), ("TOKEN", &site.token), ("REDIS_URL", "")],
    ] {
        let decrypt = site.start_with("decrypt", source);
        let own = site.api(&decrypt);
        for (options, flags) in [
            ("", "--format json"),
            (
                "format=tsv&top=3&sort=ioq",
                "--format tsv --top 3 --sort ioq",
            ),
            ("format=csv&min_score=0.5", "--format csv --min-score 0.5"),
        ] {
            let expected = site.desk.output(&format!("decrypt r --key key {flags}"));
            assert_eq!(
                own.get(&format!("/v1/jobs/{job}/scores?{options}")).text(),
                expected
            );
        }
        for path in ["/v1/jobs".to_owned(), format!("/v1/jobs/{job}")] {
            assert_eq!(own.get(&path).expect(200), api.get(&path).expect(200));
        }
        for options in [
            "format=xml",
            "top=0",
            "sort=size",
            "min_score=90",
            "limit=1",
        ] {
            own.get(&format!("/v1/jobs/{job}/scores?{options}"))
                .expect_problem(400, "bad_option");
        }
        own.get(&format!("/v1/jobs/{}/scores", "0".repeat(32)))
            .expect_problem(404, "no_job");
        site.desk.sigdb("decrypt r --key key --report report.html");
        let pages = [
            own.get(&format!("/v1/jobs/{job}/scores?format=html"))
                .text(),
            site.text("report.html"),
        ];
        let [(warnings, served), (_, local)] = pages
            .each_ref()
            .map(|page| page.split_once("<section").unwrap());
        assert!(served == local && warnings.contains("there is no record of job"));
        assert_has(
            &own.get("/").text(),
            &format!("<a href=\"v1/jobs/{job}/scores?format=html\">"),
        );
        // Another user of the machine has no token, or a tenant's.
        request(&own.address, "GET /v1/jobs", "", b"")
            .unwrap()
            .expect_problem(401, "unauthorized");
        own.as_tenant(&site.token)
            .get("/")
            .expect_problem(401, "unauthorized");
    }
}

#[test]
fn beyond_loopback_it_needs_a_token_and_then_asks_for_it() {
    let site = Site::new().with("KEY", "key").with("TENANT", "lab");
    let mut open = site.spawn("decrypt", &[("LISTEN", "0.0.0.0:0")]);
    assert!(!open.exit().success() && open.log().contains("set SIGDB_DECRYPT_TOKEN"));

    let guarded = site.start_with("decrypt", &[("DECRYPT_TOKEN", "sesame")]);
    let api = site.api(&guarded);
    api.get("/v1/jobs").expect_problem(401, "unauthorized");
    api.as_tenant("sesame").get("/v1/jobs").expect(200);
    // As a browser sends "me" and "sesame".
    let login = "Authorization: Basic bWU6c2VzYW1l\r\n";
    let page = request(&api.address, "GET /", login, b"").unwrap();
    assert_eq!(page.status, 200);
}

#[test]
fn nothing_that_an_owner_does_makes_it_ask_for_a_result_again() {
    let site = Site::new().with("KEY", "key").with("TOKEN", "any");
    site.sigdb("keygen -o other");
    let [good, bad] = ["key", "other"].map(|key| {
        site.sigdb(&format!(
            "encrypt query.fa --params databases/db --key {key} -o q"
        ));
        site.sigdb("compare q --db databases/db -o r");
        site.read("r")
    });
    let job = |number: usize| format!("/v1/jobs/{number:032}");

    // Job 0's result doesn't decrypt, and every status has new timestamps.
    let owner = Impostor::start(move |request, _| {
        let time = format!(
            "2026-01-01T00:00:00.{:09}Z",
            rand::random_range(0..1_000_000_000)
        );
        let status = json!({
            "jobs": [], "id": request.rsplit('/').next(), "database": "db", "state": "done",
            "chunks_done": 1, "created": time, "updated": time,
        });
        match request.strip_suffix("/result") {
            Some(request) if request.ends_with(&job(0)) => bad.clone(),
            Some(_) => good.clone(),
            None => status.to_string().into(),
        }
    });

    // With nowhere to write, it keeps results in memory.
    for (run, folder) in [(1, "spool"), (2, "absent")] {
        std::fs::create_dir_all(site.path("spool")).unwrap();
        let mut command = site.command("serve decrypt");
        command
            .env("SIGDB_SERVER", &owner.url)
            .env("TMPDIR", folder);
        let mut decrypt = Process::spawn(command, "decrypt", site.path("decrypt.log"));
        let own = site.api(&decrypt);
        let scores = |number| own.get(&format!("{}/scores", job(number)));
        for _ in 0..2 {
            scores(0).expect_problem(422, "bad_result");
            (1..20).for_each(|number| drop(scores(number).expect(200)));
        }
        // One status and one result for each, whether it decrypted or not.
        assert_eq!([0, 1].map(|n| owner.arrivals(&job(n)).len()), [2 * run; 2]);
        assert_eq!(decrypt.metric("results_fetched_total"), 20.0);

        // Once it is seen that an id has gone to another job, the old scores are not passed off as that one's.
        own.get(&job(2)).expect(200);
        scores(2).expect_problem(409, "id_reused");
        assert_eq!(owner.arrivals(&format!("{}/result", job(2))).len(), run);

        let spooled = || site.listing("spool").len();
        assert_eq!(spooled(), if folder == "spool" { 20 } else { 0 });
        if folder == "spool" {
            let away = site.path("away");
            std::fs::rename(site.path("spool"), &away).unwrap();
            scores(1).expect_problem(500, "copy_lost");
            std::fs::rename(away, site.path("spool")).unwrap();
        }
        assert!(decrypt.stop("TERM").success() && spooled() == 0);
    }
}
