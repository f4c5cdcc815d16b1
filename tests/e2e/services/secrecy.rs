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

/// With k = 1 and only the forward strand, a `scaled` of 2 keeps some of the four k-mers and not others.
#[test]
fn whether_a_query_is_sent_does_not_depend_on_its_kmers() {
    let site = Site::new();
    site.index("probe", "entries.fa -k 1 --scaled 2");
    let records = ['A', 'C', 'G', 'T']
        .map(|base| format!(">{base}\n{}\n", [base; 50].map(String::from).concat()));
    site.desk.write("four.fa", records.concat());
    let fleet = site.fleet();
    let run = |arguments: &str| {
        let arguments = format!("{arguments} four.fa --queries record --database probe");
        succeed(&mut site.client(&fleet.intake, &arguments))
    };

    let searched = run("search --format json --top 1 --report report.html");
    let magnitudes = searched
        .matches()
        .into_iter()
        .map(|found| found["query_magnitude"].clone());
    let empty = magnitudes.filter(|magnitude| *magnitude == 0).count();
    assert!((1..4).contains(&empty) && searched.matches().len() == 4);
    assert_eq!(
        searched.stderr.matches("every score will be 0").count(),
        empty
    );

    assert_eq!(run("submit --key key").stdout.lines().count(), 4);
    assert_eq!(site.api(&fleet.intake).left_total("probe"), 1_000 - 8);
    site.sigdb("encrypt four.fa --queries record --params databases/probe --key key -o four");
    assert!(site.desk.path("four/4.query").exists());
}

#[test]
fn a_query_is_too_short_by_its_length_rounded_up_to_a_power_of_two() {
    let desk = Desk::with_exchange("--filter-bits 100 --scaled 200");
    let encrypt = "encrypt short.fa --params params --key key -o q";
    for _ in 0..8 {
        // About half of these keep a k-mer.
        desk.write("short.fa", dna(128));
        desk.refused(
            encrypt,
            "too short: it has 128 bases, and the database keeps 1 k-mer in 200",
        );
        desk.write("short.fa", dna(129));
        desk.sigdb(encrypt);
    }
}
