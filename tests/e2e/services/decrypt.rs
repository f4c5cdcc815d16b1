//! The querier's service.

use super::rig::*;

#[test]
fn it_serves_ranked_scores_from_redis_or_through_intake() {
    let site = Site::new().with("KEY", "key");
    let fleet = site.fleet();
    let api = site.api(&fleet.intake);
    let job = api.submit("db", &site.query("db"));
    site.desk.write("r", api.result(&job));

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
            let expected = site
                .desk
                .sigdb(&format!("decrypt r --key key {flags}"))
                .stdout;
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
        assert!(
            own.get(&format!("/v1/jobs/{job}/scores?format=html")).body
                == site.desk.read("report.html")
        );
        assert!(
            own.get("/")
                .text()
                .contains(&format!("<a href=\"v1/jobs/{job}/scores?format=html\">"))
        );
        own.call("GET /v1/jobs", "Host: rebound.example\r\n", b"")
            .expect_problem(403, "host");
    }
}

#[test]
fn beyond_loopback_it_needs_a_token_and_then_asks_for_it() {
    let site = Site::new().with("KEY", "key").with("TENANT", "lab");
    let mut open = site.spawn("decrypt", &[("LISTEN", "0.0.0.0:0")]);
    assert!(!open.exit().success() && open.log().contains("set SIGDB_DECRYPT_TOKEN"));

    let guarded = site.start_with("decrypt", &[("DECRYPT_TOKEN", "sesame")]);
    site.api(&guarded)
        .get("/v1/jobs")
        .expect_problem(401, "unauthorized");
    site.api(&guarded)
        .as_tenant("sesame")
        .get("/v1/jobs")
        .expect(200);
    // As a browser sends "me" and "sesame".
    assert_eq!(
        request(
            &guarded.address("listen"),
            "GET /",
            "Authorization: Basic bWU6c2VzYW1l\r\n",
            b""
        )
        .unwrap()
        .status,
        200
    );
}

#[test]
fn a_result_that_does_not_decrypt_is_never_fetched_again() {
    let site = Site::new();
    let fleet = site.fleet();
    let api = site.api(&fleet.intake);
    let job = api.submit("db", &site.query("db"));
    api.result(&job);

    site.sigdb("keygen -o other");
    let decrypt = site.start_with("decrypt", &[("KEY", "other"), ("TENANT", "lab")]);
    for _ in 0..3 {
        site.api(&decrypt)
            .get(&format!("/v1/jobs/{job}/scores"))
            .expect_problem(422, "bad_result");
    }
    assert_eq!(decrypt.metric("results_fetched_total"), 1.0);
}
