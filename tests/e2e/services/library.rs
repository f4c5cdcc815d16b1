//! The library, against real services.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sigdb::{ErrorKind, Event, Key, Querier, Record, Scheme, Server, State, Step};

use super::rig::*;
use crate::examples::{best, example};

#[test]
fn the_example_querier_searches_at_a_server() {
    let site = Site::new();
    site.index("named", "entries.fa --labels names");
    let fleet = site.fleet();
    let mut querier = site
        .desk
        .command(example("querier"), "server query.fa named");
    querier
        .env("SIGDB_SERVER", fleet.intake.url())
        .env("SIGDB_TOKEN", &site.token);
    assert_eq!(best(&succeed(&mut querier)), ["query.fa", "e3"]);
}

#[test]
fn a_program_can_tell_a_job_under_way_from_a_spent_budget_and_a_scheme_not_offered() {
    let site = Site::new();
    let token = site.add_tenant("once --queries-per-day 1");
    let intake = site.start("intake");
    let (server, sample) = (Server::new(intake.url(), token), site.path("query.fa"));
    let [paillier, bfv] = [Scheme::Paillier, Scheme::Bfv]
        .map(|scheme| Querier::new(Key::generate(scheme, None).unwrap()));

    let mut jobs = paillier.submit(&sample, &server, "db").unwrap();
    let job = jobs.next().unwrap().unwrap();
    let early = server.result(job).unwrap_err();
    assert!(matches!(early.kind(), ErrorKind::NoResult(status) if status.state == State::Queued));
    let spent = paillier.search_at(&sample, &server, "db").unwrap_err();
    assert!(matches!(
        spent.kind(),
        ErrorKind::BudgetSpent {
            until_midnight: true,
            ..
        }
    ));
    let other_scheme = bfv.search_at(&sample, &server, "db").unwrap_err();
    assert!(matches!(other_scheme.kind(), ErrorKind::NotOffered(_)));

    let _rest = ["hasher", "searcher", "collector"].map(|service| site.start(service));
    let scores = paillier
        .decrypt(&server.wait_for_result(job).unwrap())
        .unwrap();
    assert_eq!((scores.matches.len(), scores.ranked()[0].ioq), (12, 1.0));
}

#[test]
fn a_search_that_is_stopped_while_it_waits_and_while_it_decrypts_is_paid_for_once() {
    let site = Site::new();
    let (token, fleet) = (site.add_tenant("once --queries-per-day 1"), site.fleet());
    let server = Server::new(fleet.intake.url(), token).record(Record::at(site.path("record")));
    let search = |stop_at: Option<Step>| {
        let begun = Arc::new(AtomicBool::new(false));
        let told = begun.clone();
        let on_event = move |event| {
            told.fetch_or(
                matches!(event, Event::Started(step) if Some(step) == stop_at),
                Relaxed,
            );
        };
        let querier = Querier::fresh_under(Scheme::Paillier).unwrap();
        let querier = querier
            .on_event(on_event)
            .stop_when(move || begun.load(Relaxed));
        querier.search_at(site.path("query.fa"), &server, "db")
    };
    for step in [Step::Comparing, Step::Decrypting] {
        let error = search(Some(step)).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Stopped), "{error}");
    }
    assert_eq!(search(None).unwrap()[0].ranked()[0].ioq, 1.0);
}
