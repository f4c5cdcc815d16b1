//! What the querier's commands keep from an owner, and services from their logs.

use std::io::ErrorKind;
use std::net::TcpListener;

use super::rig::*;

#[test]
fn a_token_that_slips_into_a_setting_stays_out_of_the_log() {
    let site = Site::new();
    let tenants = site.desk.read("tenants.toml");
    let intake = site.start("intake");
    let slip = format!("queries_total = \"{}\"\n", site.token);
    site.desk
        .write("tenants.toml", [&tenants, slip.as_bytes()].concat());
    site.api(&intake)
        .get("/v1/jobs")
        .expect_problem(503, "unavailable");

    let logged = &intake.events("the tenants file can't be read")[0];
    assert!(logged["error"].as_str().unwrap().contains("(hidden)"));
    assert!(!intake.log().contains(&site.token));
}

#[test]
fn a_key_given_as_the_token_is_not_sent() {
    let desk = Desk::new();
    desk.sigdb("keygen -o key --scheme bfv");
    let owner = TcpListener::bind("127.0.0.1:0").unwrap();
    owner.set_nonblocking(true).unwrap();
    let status = format!("status --server http://{}", owner.local_addr().unwrap());
    desk.refuses(
        desk.command(SIGDB, &status).env("SIGDB_TOKEN_FILE", "key"),
        "the token is JSON, as a private key is",
    );
    assert_eq!(owner.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
