//! The searches that the decrypt service's page starts, which are the library's.

use anyhow::{Context, Result};
use sigdb_decrypt::{Found, Order, Search};
use sigdb_runtime::Config;
use sigdb_search::{Error, Event, Kernel, Key, Querier, Record, Remote, Samples, Server};

use sigdb_search::report::LeftOut;

/// There is none unless the settings name a server and a token.
pub(crate) fn search(config: &Config, key: &Key, kernel: Kernel) -> Option<Search> {
    let mut server = Server::new(config.server.as_ref()?, config.token.as_ref()?.expose())
        .record(Record::from_env());
    if let Some(path) = &config.ca_file {
        server = server.ca_file(path);
    }
    let key = key.to_json();
    Some(Box::new(move |order| {
        run(
            Querier::new(Key::from_json(&key)?).kernel(kernel),
            server.clone(),
            order,
        )
    }))
}

fn run(querier: Querier, server: Server, order: Order) -> Result<Found> {
    let (watcher, left_out) = (order.watcher.clone(), LeftOut::default());
    let show = move |event| match event {
        Event::Notice(notice) => watcher.notice(notice),
        Event::Started(step) => watcher.progress(step, 0.0),
        Event::Progress(step, done) => watcher.progress(step, done),
        _ => {}
    };
    let querier = querier.view(order.view).on_event(left_out.before(show));
    // As bytes, a file can't be a list of paths, by which a caller could have this machine's files read.
    let files = order
        .files
        .into_iter()
        .map(|(name, content)| Samples::from_bytes(&name, content));
    let samples = files.reduce(Samples::and).context("there is no file")?;
    let remote = Remote::new(server, order.database.to_string());
    let mut outcome = querier.search_all(samples.min_count(order.min_count), &[remote])?;
    // If the report is lost, the service's key still opens each job's result.
    outcome.finish();
    if outcome.can_carry_on() {
        order.watcher.notice(
            "Search with the same files again to carry on. Only the missing answers are asked for.",
        );
    }

    let mut found = Found::default();
    found.failures = outcome.failures.iter().map(Error::to_string).collect();
    found.left_out = left_out.and(&[]);
    (found.scores, found.charged) = (outcome.scores, outcome.charged);
    Ok(found)
}
