//! The querier's commands, through a proxy that limits them.

use std::net::TcpStream;
use std::process::Child;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::rig::*;

/// A real nginx on loopback. It is killed when dropped.
struct Nginx {
    child: Child,
    url: String,
}

impl Nginx {
    /// `rules` go in its one location, and may use the zone `five`: five requests a second.
    fn before(site: &Site, intake: &Process, rules: &str) -> Self {
        let address = free_address();
        let paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let paths = String::from_iter(paths.map(|kind| format!("{kind}_temp_path {kind};")));
        let upstream = intake.url();
        site.write("nginx/access.log", "");
        site.write(
            "nginx/nginx.conf",
            format!(
                "daemon off; master_process off; pid pid; events {{}}
             http {{
                 {paths} access_log access.log;
                 limit_req_zone $binary_remote_addr zone=five:1m rate=5r/s;
                 server {{ listen {address}; location / {{ proxy_pass {upstream}; {rules} }} }}
             }}"
            ),
        );
        let mut command = site
            .desk
            .command("/usr/sbin/nginx", "-c nginx.conf -e error.log -p");
        let child = command.arg(site.path("nginx")).spawn();
        let nginx = Self {
            child: child.expect("nginx is not installed: run scripts/test.sh"),
            url: format!("http://{address}"),
        };
        until("nginx listens", || TcpStream::connect(address).ok());
        nginx
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// How many requests nginx has answered with this status.
fn answered(site: &Site, status: u16) -> usize {
    let log = site.text("nginx/access.log");
    log.matches(&format!("HTTP/1.1\" {status} ")).count()
}

#[test]
fn every_command_passes_through_an_nginx_that_allows_five_requests_a_second() {
    let site = Site::new().with_plate(4);
    let fleet = site.fleet();
    let expected = site.output("search plate --db databases/db --format tsv");
    for (status, rules) in [
        (503, ""),
        (
            429,
            "limit_req_status 429; add_header Retry-After 1 always; proxy_request_buffering off;",
        ),
    ] {
        let rules = format!("limit_req zone=five; client_max_body_size 0; {rules}");
        let nginx = Nginx::before(&site, &fleet.intake, &rules);
        let run = |arguments: &str| site.api_at(&nginx.url).sigdb(arguments).stdout;
        assert_eq!(run("search plate --database db --format tsv"), expected);
        let job = run("submit query.fa --database db --key key");
        assert_eq!(
            run(&format!("fetch {job} --key key --wait --format json")),
            site.expected("db")
        );
        for command in ["databases", "status", "databases", "status"] {
            run(command);
        }
        assert!(answered(&site, status) > 0);
        assert_eq!(answered(&site, 202), 5);
    }
    assert_eq!(fleet.api.left_total("db"), 1_000 - 10);
}

#[test]
fn a_proxys_bad_gateway_is_waited_out_from_the_first_request_on() {
    let site = Site::new();
    let mut intake = site.start("intake");
    let (address, nginx) = (intake.address("listen"), Nginx::before(&site, &intake, ""));
    intake.stop("TERM");
    std::thread::scope(|scope| {
        let asking = scope.spawn(|| site.api_at(&nginx.url).sigdb("databases"));
        until_true("it is turned away", || answered(&site, 502) > 0);
        let _intake = site.start_with("intake", &[("LISTEN", &address)]);
        let told = asking.join().unwrap().stderr;
        assert_has(&told, "a proxy answers 502 Bad Gateway; trying again");
    });
}

#[test]
fn a_wrong_url_and_a_proxys_limit_on_size_are_told_without_trying_again() {
    let site = Site::new().with_plate(1);
    let intake = site.start("intake");
    let nginx = Nginx::before(&site, &intake, "location /elsewhere { return 404; }");
    let nowhere = free_address();
    for (url, reason) in [
        (format!("http://{nowhere}"), "can't reach the server"),
        (
            format!("{}/elsewhere", nginx.url),
            "is this the URL of sigdb's intake?",
        ),
        (
            nginx.url.clone(),
            "ask the owner to let queries of this size through",
        ),
    ] {
        let told = site.api_at(&url).fail("search plate --database db").stderr;
        assert!(told.contains(reason), "{told}");
        assert!(!told.contains("trying again"), "{told}");
    }
}

/// Only least times are checked, which no slow machine can fail.
#[test]
fn intake_holds_a_request_for_a_status_and_a_server_that_does_not_is_polled_gently() {
    let site = Site::new();
    let intake = site.start("intake");
    let api = site.api(&intake);
    let job = api.ask("db");
    let asked = Instant::now();
    let status = api.get(&format!("/v1/jobs/{job}?wait=1")).expect(200);
    assert!(status["state"] == "queued" && asked.elapsed() >= Duration::from_secs(1));

    let states = Mutex::new(["queued"; 5].into_iter());
    let owner = Impostor::start(move |_, _| {
        let state = states.lock().next().unwrap_or("cancelled");
        status.to_string().replace("queued", state).into()
    });
    let started = Instant::now();
    site.api_at(&owner.url)
        .fail(&format!("fetch {job} --key key --wait"));
    let polls = owner.arrivals("?wait=");
    assert!(polls.len() == 5 && polls[4] - started >= 4 * Duration::from_millis(400));
}

#[test]
fn the_audit_has_the_client_behind_a_proxy_only_if_that_is_trusted() {
    let site = Site::new();
    for (trusted, peer) in [("", "127.0.0.9:"), ("10.0.0.0/8, 127.0.0.9", "127.0.0.1:0")] {
        let intake = site.start_with("intake", &[("TRUSTED_PROXIES", trusted)]);
        let rules =
            "proxy_bind 127.0.0.9; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;";
        let nginx = Nginx::before(&site, &intake, rules);
        let mut api = site.api(&intake);
        api.address = nginx.url.replace("http://", "");
        let forged = "X-Forwarded-For: 192.0.2.1\r\n";
        api.call("POST /v1/databases/db/jobs", forged, &site.query("db"))
            .expect(202);
        let record = site.audit().pop().unwrap();
        assert!(string(&record["peer"]).starts_with(peer), "{record}");
    }
}
