//! The querier's calls.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sigdb_search::{Kernel, Querier, Record, Remote, SearchScheme, Server, files};

use crate::call::{Call, Monitor, giving};
use crate::keywords::{Keywords, kernel, wrong};
use crate::table::Output;

/// Where a search looks.
enum Target {
    Here(PathBuf),
    OwnersFile(PathBuf),
    Servers(Vec<Address>),
}

/// A database at a server. Without a token, the server is the one that the command would use.
struct Address {
    owner: Option<String>,
    url: Option<String>,
    database: String,
    token: Option<String>,
    ca_file: Option<PathBuf>,
}

pub(crate) fn search(keywords: &Keywords<'_>) -> PyResult<Call> {
    let (samples, sketching) = (keywords.samples()?, keywords.sketching()?);
    let loci: Option<String> = keywords.get("loci")?;
    let (key, scheme) = (keywords.get("key")?, keywords.parsed("scheme")?);
    let (target, output, kernel) = (target(keywords)?, Output::of(keywords)?, kernel()?);
    Call::start(move |monitor| {
        let output = output.check()?;
        let querier = querier(key, scheme, kernel, monitor)?;
        let querier = querier
            .sketching(sketching)
            .loci(loci)
            .view(output.needed());
        let remotes = match target {
            Target::Here(db) => return Ok(output.scores(querier.search(samples, db)?, monitor)),
            Target::OwnersFile(path) => Remote::read_all(path)?,
            Target::Servers(all) => all.into_iter().map(remote).collect::<Result<_, _>>()?,
        };
        let recorded = |remote: Remote| remote.record(Record::from_env());
        let remotes = Vec::from_iter(remotes.into_iter().map(recorded));
        Ok(output.outcome(querier.search_all(samples, &remotes)?, monitor))
    })
}

fn target(keywords: &Keywords<'_>) -> PyResult<Target> {
    if let Some(db) = keywords.get("db")? {
        return Ok(Target::Here(db));
    }
    let Ok(owners) = keywords.get::<Vec<Bound<'_, PyDict>>>("remotes") else {
        return keywords.get("owners").map(Target::OwnersFile);
    };
    let address = |fields| {
        let fields = Keywords(fields);
        Ok(Address {
            owner: fields.get("name")?,
            url: fields.get("url")?,
            database: fields.get("database")?,
            token: fields.get("token")?,
            ca_file: fields.get("ca_file")?,
        })
    };
    match owners.is_empty() {
        true => Err(wrong("owners", "there are none")),
        false => owners
            .into_iter()
            .map(address)
            .collect::<PyResult<_>>()
            .map(Target::Servers),
    }
}

fn remote(address: Address) -> sigdb_search::Result<Remote> {
    let server = match (address.url, address.token) {
        (Some(url), Some(token)) => Server::new(url, token),
        (url, _) => Server::from_env(url.as_deref())?,
    };
    let server = address.ca_file.into_iter().fold(server, Server::ca_file);
    let remote = Remote::new(server, address.database);
    Ok(address.owner.into_iter().fold(remote, Remote::owner))
}

fn querier(
    key: Option<PathBuf>,
    scheme: Option<SearchScheme>,
    kernel: Kernel,
    monitor: &Monitor,
) -> sigdb_search::Result<Querier> {
    let querier = Querier::choosing(key.map(files::read_key).transpose()?, scheme)?;
    Ok(querier
        .kernel(kernel)
        .on_event(monitor.on_event())
        .stop_when(monitor.stopped()))
}

pub(crate) fn keygen(keywords: &Keywords<'_>) -> PyResult<Call> {
    let (output, bits): (PathBuf, _) = (keywords.get("output")?, keywords.get("bits")?);
    let scheme = keywords.parsed("scheme")?.unwrap_or_default();
    Call::start(move |_| giving(files::create_key(output, scheme, bits).map(drop)?))
}

pub(crate) fn encrypt(keywords: &Keywords<'_>) -> PyResult<Call> {
    let [params, key, output] =
        ["params", "key", "output"].map(|name| keywords.get::<PathBuf>(name));
    let (params, key, output) = (params?, key?, output?);
    let (samples, kernel) = (keywords.samples()?, kernel()?);
    Call::start(move |monitor| {
        let parameters = files::read_parameters(params)?;
        let querier = querier(Some(key), None, kernel, monitor)?;
        giving(querier.encrypt_file(samples, &parameters, output)?)
    })
}

pub(crate) fn decrypt(keywords: &Keywords<'_>) -> PyResult<Call> {
    let (result, key): (PathBuf, PathBuf) = (keywords.get("result")?, keywords.get("key")?);
    let (output, kernel) = (Output::of(keywords)?, kernel()?);
    Call::start(move |monitor| {
        let output = output.check()?;
        let querier = querier(Some(key), None, kernel, monitor)?.view(output.needed());
        Ok(output.scores(vec![querier.decrypt_file(result)?], monitor))
    })
}
