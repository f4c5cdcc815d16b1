//! One client, with a token or without, can't shut the others out or fill the audit log.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread;

use serde_json::Value;

use super::rig::*;

/// A connection that stays open after its request, and the answer to that.
fn kept_alive(api: &Api) -> (TcpStream, Reply) {
    let mut stream = TcpStream::connect(&api.address).unwrap();
    let request = format!(
        "GET /v1/jobs HTTP/1.1\r\n{}\r\n",
        api.authorised("Host: x\r\n")
    );
    stream.write_all(request.as_bytes()).unwrap();
    let reply = Reply::read(&mut stream).unwrap();
    (stream, reply)
}

#[test]
fn strangers_connections_give_way_and_an_upload_does_not() {
    let site = Site::new().with("LIMITS__CONNECTIONS", 8);
    let (fleet, query) = (site.fleet(), site.query("db"));
    let api = &fleet.api;
    let mut upload = api.begin_upload("Expect: 100-continue\r\n", query.len());
    assert_eq!(Reply::read(&mut upload).unwrap().status, 100);

    let mut refused = [(); 8].map(|()| kept_alive(&api.as_tenant("stranger")));
    let _idle = [(); 100].map(|()| TcpStream::connect(&api.address).unwrap());
    api.result(&api.submit("db", &query));
    assert!(
        refused
            .iter_mut()
            .all(|(stream, reply)| reply.status == 401 && stream.read(&mut [0]).unwrap() == 0)
    );
    upload.write_all(&query).unwrap();
    Reply::read(&mut upload).unwrap().expect(202);
}

#[test]
fn a_tenant_has_a_share_of_the_connections_and_a_full_server_says_so_until_idle_ones_close() {
    let site = Site::new().with("LIMITS__CONNECTIONS", 16);
    let other = site.add_tenant("other");
    let intake = site.start("intake");
    let lab = site.api(&intake);
    let _held = [(); 8].map(|()| kept_alive(&lab));
    lab.get("/v1/jobs")
        .expect_problem(429, "too_many_connections");

    let held = [(); 8].map(|()| kept_alive(&lab.as_tenant(&other)));
    assert!(held.iter().all(|(_, reply)| reply.status == 200));
    lab.get("/v1/jobs")
        .expect_problem(503, "too_many_connections");
    until_true("the idle connections are closed", || {
        lab.get("/v1/jobs").status == 200
    });
}

#[test]
fn a_flood_of_refusals_is_counted_in_full_and_audited_in_a_few_records() {
    let site = Site::new().with("TRUSTED_PROXIES", "127.0.0.1");
    let mut intake = site.start("intake");
    let lab = site.api(&intake);
    let flood = |api: &Api, times: usize, status: u16, address: fn(usize) -> usize| {
        thread::scope(|scope| {
            for index in 0..times {
                let from = format!("X-Forwarded-For: 192.0.2.{}\r\n", address(index));
                scope.spawn(move || api.call("GET /v1/jobs/none", &from, b"").expect(status));
            }
        });
    };
    flood(&lab, 100, 404, |_| 1);
    flood(&lab.as_tenant("stranger"), 100, 401, |_| 1);
    flood(&lab.as_tenant("stranger"), 100, 401, |index| index + 2);
    lab.ask("db");
    assert_eq!(
        intake.metric("refusals_total{reason=\"unauthorized\"}"),
        200.0
    );

    intake.stop("TERM");
    let with = |outcome| site.audited("outcome", outcome);
    // The tenant's 60 and the first stranger's 10. Then 18 more addresses, and 10 from all the rest.
    assert_eq!((with("refused").len(), with("accepted").len()), (98, 1));
    let summary = |record: &Value| {
        format!(
            "{} {} {}",
            record["count"], record["tenant"], record["peer"]
        )
    };
    let mut omitted = Vec::from_iter(with("refusals_omitted").iter().map(summary));
    omitted.sort();
    assert_eq!(
        omitted,
        [
            r#"40 "lab" null"#,
            "72 null null",
            r#"90 null "192.0.2.1:0""#
        ]
    );
}

#[test]
fn strangers_cannot_use_up_the_open_files() {
    let site = Site::new();
    let mut limited = site.desk.command("bash", "-c");
    limited
        .args(["ulimit -n 300; exec \"$0\" serve intake", SIGDB])
        .envs(site.variables());
    let intake = Process::spawn(limited, "intake", site.path("log"));
    let addresses = ["listen", "metrics_listen"].map(|setting| intake.address(setting));
    let _idle = addresses.map(|address| [(); 300].map(|()| TcpStream::connect(&address).unwrap()));
    site.api(&intake).ask("db");
    intake.wait_until_ready();
    assert!(intake.log().contains("allows fewer connections"));
    assert!(!intake.log().contains("can't accept"));
}

#[test]
fn an_unreadable_tenants_file_is_logged_once() {
    let site = Site::new();
    let intake = site.start("intake");
    site.write("tenants.toml", "typo");
    for _ in 0..5 {
        site.api(&intake)
            .get("/v1/jobs")
            .expect_problem(503, "unavailable");
    }
    assert_eq!(intake.events("the tenants file can't be read").len(), 1);
}
