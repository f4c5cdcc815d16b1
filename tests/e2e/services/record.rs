//! With the querier's record, only a job's own result is decrypted, and only one for a query.

use std::sync::Arc;

use parking_lot::Mutex;

use super::rig::*;

#[test]
fn fetch_and_the_decrypt_service_take_only_a_jobs_own_result_and_only_one() {
    let site = Site::new()
        .with_plate(2)
        .with("KEY", "key")
        .with("TOKEN", "any");
    let intake = site.start("intake");
    let proxy = Proxy::to(&intake.url()).tapped();
    let jobs = site
        .api_at(&proxy.url)
        .output("submit plate --database db --key key");
    let (job, unknown) = (jobs.lines().next().unwrap(), "0".repeat(32));

    // The owner answers the first query twice, and the second once.
    let carried = proxy.carried();
    let starts = Vec::from_iter(memchr::memmem::find_iter(&carried, b"SIGDBQRY"));
    let len = site.query("db").len();
    let [first, second, other] = [0, 0, 1].map(|query| {
        site.write("q", &carried[starts[query]..][..len]);
        site.sigdb("compare q --db databases/db -o r");
        site.read("r")
    });
    let mut status = site
        .api(&intake)
        .get(&format!("/v1/jobs/{job}"))
        .expect(200);
    status["state"] = "done".into();
    let served = Arc::new(Mutex::new(Vec::new()));
    let result = served.clone();
    let owner = Impostor::start(move |request, _| match request.ends_with("/result") {
        true => result.lock().clone(),
        false => status.to_string().into(),
    });

    let unchecked = Ok("there is no record of job");
    for (job, result, expected) in [
        (job, &other, Err("the result of another query")),
        (job, &first, Ok("")),
        (job, &first, Ok("")),
        (job, &second, Err("a second, different result")),
        (&unknown, &second, Err("a second, different result")),
        (&unknown, &other, unchecked),
    ] {
        served.lock().clone_from(result);
        let mut fetch = site
            .api_at(&owner.url)
            .command(&format!("fetch {job} --key key --format json"));
        let decrypt = site.spawn("decrypt", &[("SERVER", &owner.url)]);
        let reply = site.api(&decrypt).scores(job);
        match expected {
            Ok(caveat) => {
                let fetched = succeed(&mut fetch);
                assert_eq!([&fetched.stdout, &reply.text()], [&site.scores(result); 2]);
                for told in [
                    &fetched.stderr,
                    reply.header("sigdb-unchecked").unwrap_or(""),
                ] {
                    assert!(told.contains(caveat), "{told}");
                    assert!(told.contains("not checked") != caveat.is_empty(), "{told}");
                }
            }
            Err(reason) => {
                site.refuses(&mut fetch, reason);
                assert_has(&reply.expect_problem(502, "wrong_result"), reason);
            }
        }
    }
}
