//! A batch that is cut short, fails in part or can't be paid for: nothing paid for is lost.

use std::fs::File;
use std::process::{Command, Stdio};

use super::rig::*;

const SEARCH: &str = "search plate --database db --format tsv";

/// Where the link goes dead, and how many of four samples are paid for by then.
const STAGES: [(&str, &str, usize, u64); 7] = [
    ("before the parameters come", "filter_bits", 1, 0),
    ("before sending the first", "POST /v1", 1, 0),
    ("before sending another", "POST /v1", 3, 2),
    ("while sending", "\"note\"", 3, 2),
    ("after sending", "HTTP/1.1 202", 3, 3),
    ("while waiting", "?wait=", 2, 4),
    ("while fetching", "\"packs\"", 3, 4),
];

fn expected(site: &Site) -> String {
    site.output("search plate --db databases/db --format tsv")
}

fn kill_when(command: &mut Command, is_there: impl Fn() -> bool) {
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    until_true("the command gets that far", || {
        assert!(child.try_wait().unwrap().is_none(), "{command:?} has ended");
        is_there()
    });
    child.kill().unwrap();
    child.wait().unwrap();
}

/// Kills a command just before `text` passes the proxy for the `nth` time.
fn kill_at(command: &mut Command, proxy: &Proxy, text: &'static str, nth: usize) {
    proxy.hold_at(text, nth);
    kill_when(command, || proxy.is_holding());
}

/// Kills a search through the proxy once its queries are sent.
fn kill_while_waiting(site: &Site, proxy: &Proxy) {
    let mut search = site.api_at(&proxy.url).command(SEARCH);
    kill_at(&mut search, proxy, "?wait=", 1);
}

#[test]
fn a_batch_that_is_killed_at_any_stage_carries_on_and_is_charged_once_for_each_sample() {
    let site = Site::new().with_plate(4);
    let fleet = site.fleet();
    let (api, proxy) = (&fleet.api, Proxy::to(&fleet.intake.url()));
    let expected = expected(&site);
    for scheme in ["", "--scheme paillier"] {
        for (stage, text, nth, paid) in STAGES {
            let (before, search) = (api.left_total("db"), format!("{SEARCH} {scheme}"));
            let mut search = site.api_at(&proxy.url).command(&search);
            kill_at(&mut search, &proxy, text, nth);
            assert_eq!(before - api.left_total("db"), paid, "{stage}");
            let open = site.shell("find $XDG_STATE_HOME -mindepth 1 -perm /077");
            assert_eq!(open.stdout, "", "{stage}");

            let again = succeed(search.stderr(Stdio::piped()));
            assert_eq!(again.stdout, expected, "{stage}");
            assert_eq!(before - api.left_total("db"), 4, "{stage}");
            assert_eq!(
                again.stderr.contains("carrying on"),
                text != "filter_bits",
                "{stage}"
            );
            assert_eq!(site.recorded(), [""; 0], "{stage}");
        }
    }
}

#[test]
fn answers_that_were_fetched_and_not_shown_are_shown_without_asking_for_them_again() {
    let site = Site::new().with_plate(3);
    let fleet = site.fleet();
    let proxy = Proxy::to(&fleet.intake.url());
    let (_output, full) = full_output();
    kill_when(site.api_at(&proxy.url).command(SEARCH).stdout(full), || {
        site.recorded()
            .iter()
            .filter(|file| file.ends_with(".result"))
            .count()
            == 3
    });

    // One sample is the same, one has changed, one is gone and one is new.
    site.shell("cd plate; echo ACGT >> s01.fa; mv s02.fa s03.fa");
    proxy.set_down(true);
    let offline = site.api_at(&proxy.url).fail(SEARCH);
    assert!(
        offline
            .stdout
            .lines()
            .eq(expected(&site).lines().take(1 + 12))
    );
    offline.noticed("error: 2 samples (s01.fa, s03.fa): database db: can't reach");

    proxy.set_down(false);
    let proxy = proxy.tapped();
    let again = site.api_at(&proxy.url).sigdb(SEARCH);
    assert_eq!(again.stdout, expected(&site));
    again.noticed("with 1 of 3 queries paid for already");
    let jobs = fleet.api.jobs();
    let asked_about = |job: &serde_json::Value| proxy.has_carried(string(&job["id"]));
    assert_eq!(
        Vec::from_iter(jobs.iter().map(asked_about)),
        [true, true, false, false, false]
    );
}

#[test]
fn answers_are_kept_for_a_reader_that_died_while_they_were_awaited() {
    let site = Site::new().with_plate(2);
    let fleet = site.fleet();
    let api = &fleet.api;
    fleet.searcher.signal("STOP");
    let mut search = fleet.api.command(SEARCH);
    let mut child = search
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    until_true("both are sent", || api.jobs().len() == 2);
    drop(child.stdout.take());
    fleet.searcher.signal("CONT");
    let output = child.wait_with_output().unwrap();
    let told = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1), "{told}");
    assert!(told.contains("the same command carries on"), "{told}");
    assert_eq!(succeed(&mut search).stdout, expected(&site));
    assert_eq!(api.jobs().len(), 2);
}

#[test]
fn a_page_that_comes_in_place_of_a_result_loses_nothing() {
    let site = Site::new().with_plate(2);
    let fleet = site.fleet();
    let (api, proxy) = (&fleet.api, Proxy::to(&fleet.intake.url()));
    kill_while_waiting(&site, &proxy);

    let (offer, mut status) = (api.get("/v1/databases/db").body, api.jobs().remove(0));
    status["state"] = "done".into();
    let closed = Impostor::start(move |request, _| match request {
        "GET /v1/databases/db" => offer.clone(),
        _ if request.ends_with("/result") => "<html>Back soon".into(),
        _ => status.to_string().into(),
    });
    proxy.point_to(&closed.url["http://".len()..]);
    site.api_at(&proxy.url)
        .fail(SEARCH)
        .noticed("the same command carries on");
    assert_eq!(closed.arrivals("/result").len(), 2);

    proxy.point_to(&fleet.intake.address("listen"));
    let again = site.api_at(&proxy.url).sigdb(SEARCH);
    assert_eq!((again.stdout, api.jobs().len()), (expected(&site), 2));
}

#[test]
fn a_submission_that_is_killed_gives_the_same_jobs_and_says_whose_each_is() {
    let site = Site::new().with_plate(3);
    let intake = site.start("intake");
    let (api, proxy) = (site.api(&intake), Proxy::to(&intake.url()));
    let submit = || {
        site.api_at(&proxy.url)
            .command("submit plate/s00.fa plate/s01.fa plate/s02.fa --database db --key key")
    };
    kill_at(submit().stdout(Stdio::null()), &proxy, "HTTP/1.1 202", 2);

    let again = succeed(&mut submit());
    let table = site.api(&intake).output("status");
    assert_eq!((again.stdout.lines().count(), api.jobs().len()), (3, 3));
    for (job, sample) in again.stdout.lines().zip(["s00.fa", "s01.fa", "s02.fa"]) {
        again.noticed(&format!("job {job} is for {sample}"));
        assert!(
            table
                .lines()
                .any(|line| line.starts_with(job) && line.ends_with(sample)),
            "{table}"
        );
        let status = site
            .api(&intake)
            .sigdb(&format!("status {job} --format json"));
        assert_eq!(status.json()["sample"], sample);
    }
    // It has finished, so now it asks again.
    succeed(&mut submit());
    assert_eq!(api.jobs().len(), 6);
}

#[test]
fn a_batch_keeps_its_jobs_in_flight_and_shows_the_others_scores_when_one_fails() {
    let site = Site::new().with_plate(5).with("LIMITS__JOBS_IN_FLIGHT", 3);
    let fleet = site.fleet();
    let api = &fleet.api;
    fleet.searcher.signal("STOP");
    let search = || fleet.api.fail(&format!("{SEARCH} --report r.html"));
    let ran = during(search, || {
        let jobs = until("three are in flight", || {
            Some(api.jobs()).filter(|jobs| jobs.len() == 3)
        });
        api.cancel(string(&jobs[1]["id"])).expect(200);
        fleet.searcher.signal("CONT");
    });
    let expected = expected(&site);
    assert!(
        ran.stdout
            .lines()
            .eq(expected.lines().filter(|line| !line.starts_with("s01.fa")))
    );
    let named = |text: &str| text.contains("sample s01.fa: job ") && text.contains("cancelled");
    assert!(named(&ran.stderr), "{}", ran.stderr);
    assert!(named(&site.text("r.html")));
    assert!(site.audited("code", "in_flight").is_empty());

    assert_eq!(fleet.api.output(SEARCH), expected);
    assert_eq!(api.left_total("db"), 1_000 - 6);
}

#[test]
fn a_well_with_no_sequence_is_not_paid_for_and_the_report_names_it() {
    let site = Site::new().with_plate(2);
    site.write("plate/blank.fa", ">contig\nACG\n");
    let fleet = site.fleet();
    let at_server = fleet
        .api
        .command("search plate --database db --report r.html");
    let here = site.command("search plate --db databases/db --report r.html");
    for mut search in [at_server, here] {
        succeed(&mut search);
        let page = site.text("r.html");
        assert!(
            page.contains("and is left out: blank.fa</li>"),
            "{search:?}"
        );
    }
    assert_eq!(fleet.api.left_total("db"), 1_000 - 2);
}

#[test]
fn a_batch_makes_do_with_the_room_that_other_jobs_leave() {
    let site = Site::new().with_plate(4).with("LIMITS__JOBS_IN_FLIGHT", 2);
    let fleet = site.fleet();
    let api = &fleet.api;
    fleet.searcher.signal("STOP");
    api.ask("db");
    let search = || fleet.api.sigdb(SEARCH);
    let ran = during(search, || {
        until("it is refused", || site.audited("code", "in_flight").pop());
        fleet.searcher.signal("CONT");
    });
    assert_eq!(ran.stdout, expected(&site));
    assert_eq!(api.left_total("db"), 1_000 - 5);
}

#[test]
fn no_more_samples_are_sent_once_the_first_jobs_have_all_failed() {
    let site = Site::new()
        .with_plate(12)
        .with("LIMITS__JOBS_IN_FLIGHT", 1)
        .with("LIMITS__ATTEMPTS", 1);
    site.shell("for chunk in databases/db/chunks/*; do echo >> $chunk; done");
    let fleet = site.fleet();
    let ran = fleet.api.fail(SEARCH);
    ran.noticed("error: 7 samples (s05.fa, ");
    let api = &fleet.api;
    assert_eq!((api.jobs().len(), api.left_total("db")), (5, 1_000));
}

#[test]
fn nothing_is_paid_for_that_the_budget_cant_cover_or_that_cant_be_written() {
    let site = Site::new().with_plate(5).with("LIMITS__QUERIES_PER_DAY", 3);
    let intake = site.start("intake");
    for command in ["search", "submit --key key"] {
        let client = |samples| {
            site.api(&intake)
                .command(&format!("{command} {samples} --database db"))
        };
        site.refuses(
            &mut client("plate"),
            "there are 5 samples, and your budget for db has room for 3 today",
        );
        let (reader, unread) = std::io::pipe().unwrap();
        drop(reader);
        let full = File::options().write(true).open("/dev/full").unwrap();
        let read_only = File::open(site.path("key")).unwrap();
        for stdout in [Stdio::from(unread), full.into(), read_only.into()] {
            fail(client("query.fa").stdout(stdout)).noticed("nothing is sent: ");
        }
    }
    for report in [
        "absent/r.html",
        "key",
        "/dev/full",
        "new/",
        &"long".repeat(100),
    ] {
        let arguments = format!("search query.fa --database db --report {report}");
        assert_misused(site.api(&intake).command(&arguments));
    }
    assert_eq!(site.api(&intake).left_total("db"), 1_000);
}

#[test]
fn the_same_search_twice_at_once_is_two_searches() {
    let site = Site::new().with_plate(2);
    let fleet = site.fleet();
    let api = &fleet.api;
    fleet.searcher.signal("STOP");
    std::thread::scope(|scope| {
        let searches = [2, 4].map(|jobs| {
            let searching = scope.spawn(|| fleet.api.sigdb(SEARCH));
            until_true("it has sent its own", || api.jobs().len() == jobs);
            searching
        });
        fleet.searcher.signal("CONT");
        for (searching, is_second) in searches.into_iter().zip([false, true]) {
            let ran = searching.join().unwrap();
            assert_eq!(ran.stdout, expected(&site));
            assert_eq!(
                ran.stderr.contains("2 samples are paid for again"),
                is_second
            );
        }
    });
}

#[test]
fn an_old_record_expires_and_one_that_cant_be_written_gives_a_notice() {
    let site = Site::new().with_plate(2);
    let fleet = site.fleet();
    let (api, proxy) = (&fleet.api, Proxy::to(&fleet.intake.url()));
    kill_while_waiting(&site, &proxy);
    site.shell(
        "cd $XDG_STATE_HOME/sigdb; touch -d '8 days ago' searches/*; touch -d '31 days ago' jobs/*",
    );
    site.api_at(&proxy.url).sigdb(SEARCH);
    assert_eq!((api.left_total("db"), site.recorded()), (1_000 - 4, vec![]));

    // Even root can make no folder in a file.
    let ran = succeed(
        site.api_at(&proxy.url)
            .command(SEARCH)
            .env("XDG_STATE_HOME", site.path("key")),
    );
    assert_eq!(ran.stdout, expected(&site));
    assert_eq!(
        ran.stderr.matches("notice: no record can be kept").count(),
        1
    );
}
