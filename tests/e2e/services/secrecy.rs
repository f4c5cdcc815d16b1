//! What the querier's commands keep from an owner, and services from their logs.

use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sha2::{Digest, Sha256};
use sigdb::{Event, Key, Querier, Scheme, Server, Step};
use sigdb_api::JobId;
use sigdb_protocol::{Kernel, Query, ResultSet};

use super::rig::*;

#[test]
fn a_token_that_slips_into_a_setting_stays_out_of_the_log() {
    let site = Site::new();
    let tenants = site.read("tenants.toml");
    let intake = site.start("intake");
    let slip = format!("queries_total = \"{}\"\n", site.token);
    site.write("tenants.toml", [&tenants, slip.as_bytes()].concat());
    site.api(&intake)
        .get("/v1/jobs")
        .expect_problem(503, "unavailable");

    let logged = &intake.events("the tenants file can't be read")[0];
    assert_has(string(&logged["error"]), "(hidden)");
    assert!(!intake.log().contains(&site.token));
}

#[test]
fn a_key_given_as_the_token_is_not_sent() {
    let desk = Desk::new();
    desk.sigdb("keygen -o key --scheme bfv");
    let owner = Impostor::start(|_, _| br#"{"jobs": []}"#.into());
    let status = format!("status --server {}", owner.url);
    desk.refuses(
        desk.command(SIGDB, &status).env("SIGDB_TOKEN_FILE", "key"),
        "the token is JSON, as a private key is",
    );
    assert!(owner.arrivals("").is_empty());
}

/// With k = 1 and only the forward strand, a `scaled` of 2 keeps some of the four k-mers and not others.
#[test]
fn whether_a_query_is_sent_does_not_depend_on_its_kmers() {
    let site = Site::new();
    site.index("probe", "entries.fa -k 1 --scaled 2");
    let records = ["A", "C", "G", "T"].map(|base| (base, base.repeat(50)));
    site.write_fasta("four.fa", records);
    let fleet = site.fleet();
    let run = |arguments: &str| {
        let arguments = format!("{arguments} four.fa --queries record --database probe");
        fleet.api.sigdb(&arguments)
    };

    let searched = run("search --format json --top 1 --report report.html");
    let magnitudes = searched.column("query_magnitude");
    let empty = magnitudes.iter().filter(|&count| count == "0").count();
    assert!((1..4).contains(&empty) && searched.matches().len() == 4);
    assert_eq!(
        searched.stderr.matches("every score will be 0").count(),
        empty
    );

    assert_eq!(run("submit --key key").stdout.lines().count(), 4);
    assert_eq!(fleet.api.left_total("probe"), 1_000 - 8);
    site.sigdb("encrypt four.fa --queries record --params databases/probe --key key -o four");
    assert!(site.path("four/4.query").exists());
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

/// An owner that offers `db` under Paillier and BFV, says that every job is done, and has `result` make
/// each result from the latest query.
fn owner(site: &Site, result: impl Fn(&[u8]) -> Vec<u8> + Send + Sync + 'static) -> Impostor {
    let intake = site.start("intake");
    let api = site
        .api(&intake)
        .as_tenant(&site.add_tenant("both --allow-scheme bfv"));
    let offer = api.get("/v1/databases/db").body;
    let mut status = api.post("db", &site.query("db")).expect(202);
    status["state"] = "done".into();
    let query = Mutex::new(Vec::new());
    Impostor::start(move |request, body| match request {
        "GET /v1/databases/db" => offer.clone(),
        "POST /v1/databases/db/jobs" => {
            *query.lock() = body;
            status.to_string().into()
        }
        _ if request.ends_with("/result") => result(&query.lock()),
        _ => status.to_string().into(),
    })
}

/// Only the least time is checked, which no slow machine can fail.
#[test]
fn even_the_shortest_query_takes_the_time_of_a_genome_to_come_or_to_be_refused() {
    let site = Site::new();
    let owner = owner(&site, |_| Vec::new());
    // BFV encrypts this in a few milliseconds.
    site.sigdb("keygen -o quick --scheme bfv");
    site.write("tiny.fa", "ACGT");
    for command in ["submit query.fa", "search query.fa", "submit tiny.fa"] {
        let mut client = site
            .api_at(&owner.url)
            .command(&format!("{command} --database db --key quick"));
        client.output().unwrap();
        let fetched = owner.arrivals("GET /v1/databases/db").pop().unwrap();
        let next_sign = match command.contains("tiny") {
            true => Instant::now(),
            false => owner.arrivals("POST").pop().unwrap(),
        };
        assert!(
            next_sign - fetched >= Duration::from_millis(500),
            "{command}"
        );
    }
}

#[test]
fn the_result_of_another_query_is_refused() {
    let site = Site::new();
    site.write("q", site.query("db"));
    site.sigdb("compare q --db databases/db -o r");
    let earlier = site.read("r");
    let owner = owner(&site, move |_| earlier.clone());
    site.api_at(&owner.url).refused(
        "search query.fa --database db --key key",
        "the server sent the result of another query",
    );
}

#[test]
fn a_search_has_a_fresh_key_and_asks_the_same_whether_or_not_its_results_decrypt() {
    let site = Site::new();
    let database = site.database("databases/db");
    let keys = Arc::new(Mutex::new(Vec::new()));
    let seen = keys.clone();
    // Each result has a true header, and junk for its four ciphertexts.
    let owner = owner(&site, move |query| {
        let query = Query::read(query).unwrap();
        seen.lock().push(query.key());
        let result = query
            .check(Kernel::fastest())
            .unwrap()
            .packed(true)
            .compare(&database, &());
        let mut bytes = ResultSet::Exact(result.unwrap()).to_bytes().unwrap();
        bytes.truncate(bytes.len() - 32 - 4 * 512);
        bytes.extend([7; 4 * 512]);
        [&bytes[..], &Sha256::digest(&bytes)].concat()
    });

    site.write("three.fa", random_fasta("q", 3, 10));
    for run in 1..=2 {
        site.api_at(&owner.url).refused(
            "search three.fa --queries record --database db --scheme paillier",
            "the result is not a true answer",
        );
        assert_eq!(
            ["POST", "/result"].map(|text| owner.arrivals(text).len()),
            [3 * run; 2]
        );
    }
    let keys = keys.lock();
    assert!(keys[0] != keys[3]);
}

/// An [`owner`] whose results are true.
fn honest_owner(site: &Site) -> Impostor {
    let database = site.database("databases/db");
    owner(site, move |query| {
        let query = Query::read(query).unwrap().check(Kernel::fastest());
        let result = query.unwrap().compare(&database, &());
        ResultSet::Exact(result.unwrap()).to_bytes().unwrap()
    })
}

/// The search is held where it starts to decrypt, and by then the owner must have seen it go.
#[test]
fn the_connection_is_closed_before_a_result_is_decrypted() {
    let site = Site::new();
    let owner = honest_owner(&site);
    let server = Server::new(&owner.url, &site.token);
    let (tell, hung_up) = channel();
    let querier = Querier::new(Key::generate(Scheme::Bfv, None).unwrap()).on_event(move |event| {
        if let Event::Started(Step::Decrypting) = event {
            until_true("the querier hangs up", || owner.open_connections() == 0);
            tell.send(()).unwrap();
        }
    });
    querier
        .search_at(site.path("query.fa"), &server, "db")
        .unwrap();
    assert_eq!(hung_up.try_iter().count(), 1);
}

/// The command is held where it prints the scores, and by then the owner must have seen it go.
#[test]
fn a_command_hangs_up_before_it_prints_the_scores() {
    let site = Site::new();
    let owner = honest_owner(&site);
    let fetch = format!("fetch {}", JobId::random());
    for (earlier, command) in ["search query.fa --database db", &fetch].iter().enumerate() {
        let (mut output, full) = full_output();
        let arguments = format!("{command} --key key");
        let client = (site.api_at(&owner.url).command(&arguments))
            // With the search's record, the impostor's second result for its query would be refused.
            .env("XDG_STATE_HOME", site.state().join(earlier.to_string()))
            .stdout(full)
            .spawn();
        let mut client = client.unwrap();

        until_true("the client has its result and hangs up", || {
            let answered = owner.arrivals("/result").len() > earlier;
            answered && owner.open_connections() == 0
        });
        assert!(client.try_wait().unwrap().is_none(), "{command}");
        output.read_to_end(&mut Vec::new()).unwrap();
        assert!(client.wait().unwrap().success(), "{command}");
    }
}
