//! The owner's calls.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use pyo3::PyResult;
use serde_json::json;
use sigdb_cli::words;
use sigdb_search::{Indexer, Owner, files};

use crate::call::{Call, Finish, Json, Monitor, giving};
use crate::keywords::{Keywords, kernel, parse, wrong};

/// The keywords that change a database without any input.
const AMENDING: [&str; 6] = [
    "hints",
    "min_called",
    "metadata",
    "publish",
    "description",
    "contact",
];

pub(crate) fn index(keywords: &Keywords<'_>) -> PyResult<Call> {
    let (inputs, output): (Vec<PathBuf>, PathBuf) =
        (keywords.get("inputs")?, keywords.get("output")?);
    let (add, remove): (bool, Vec<String>) = (keywords.get("add")?, keywords.get("remove")?);
    if !add && !remove.is_empty() && !inputs.is_empty() {
        return Err(wrong(
            "remove",
            "give add=True too, to add entries while removing others",
        ));
    }
    let (upgrade, changes): (bool, _) = (
        keywords.get("upgrade")?,
        !inputs.is_empty() || !remove.is_empty() || AMENDING.iter().any(|name| keywords.has(name)),
    );
    if upgrade && changes {
        return Err(wrong("upgrade", "give it alone, with [] for the inputs"));
    } else if !upgrade && !changes {
        return Err(wrong("inputs", "there are none"));
    }
    let indexer = indexer(keywords)?;
    Call::start(move |monitor| {
        let indexer = indexer
            .on_event(monitor.on_event())
            .stop_when(monitor.stopped());
        match add || inputs.is_empty() {
            true => indexer.edit(&inputs, &remove, &output)?,
            false => indexer.create(&inputs, &output)?,
        };
        describe(&output, monitor)
    })
}

fn indexer(keywords: &Keywords<'_>) -> PyResult<Indexer> {
    let mut indexer = Indexer::new()
        .replace(keywords.get("replace")?)
        .keep_sequences(keywords.get("keep_sequences")?)
        .sketching(keywords.sketching()?)
        .loci(keywords.get::<Option<String>>("loci")?)
        .labels(keywords.one_of("labels", words::LABELS)?)
        .hinting(keywords.one_of("hints", words::HINTS)?)
        .min_called(
            keywords
                .count::<NonZero<u8>>("min_called")?
                .map(NonZero::get),
        )
        .chunk_entries(keywords.count("chunk_entries")?)
        .names_in(keywords.get::<Option<String>>("names_in")?)
        .allow_missing_rows(keywords.get("allow_missing_rows")?);
    if let Some(table) = keywords.get::<Option<PathBuf>>("metadata")? {
        indexer = indexer.metadata(table);
    }
    if let Some(titles) = keywords.get::<Option<Vec<String>>>("publish")? {
        indexer = indexer.publish(titles);
    }
    if let Some(text) = keywords.get::<Option<String>>("description")? {
        indexer = indexer.description(text);
    }
    if let Some(text) = keywords.get::<Option<String>>("contact")? {
        indexer = indexer.contact(text);
    }
    Ok(indexer)
}

pub(crate) fn info(keywords: &Keywords<'_>) -> PyResult<Call> {
    let path: PathBuf = keywords.get("path")?;
    Call::start(move |monitor| describe(&path, monitor))
}

fn describe(path: &Path, monitor: &Monitor) -> sigdb_search::Result<Finish> {
    giving(Json(json!(files::describe(path, monitor.on_event())?)))
}

pub(crate) fn compare(keywords: &Keywords<'_>) -> PyResult<Call> {
    let [query, db, output] = ["query", "db", "output"].map(|name| keywords.get::<PathBuf>(name));
    let (query, db, output) = (query?, db?, output?);
    let allowed = keywords.get::<Vec<String>>("allow_scheme")?;
    let allowed = allowed.iter().map(|scheme| parse("allow_scheme", scheme));
    let allowed = allowed.collect::<PyResult<Vec<_>>>()?;
    let (pack, exact, kernel) = (
        keywords.get("pack")?,
        keywords.get("exact_distances")?,
        kernel()?,
    );
    Call::start(move |monitor| {
        let owner = Owner::open(db)?
            .allow(allowed)
            .pack(pack)
            .exact_distances(exact)
            .kernel(kernel);
        let owner = owner
            .on_event(monitor.on_event())
            .stop_when(monitor.stopped());
        giving(owner.compare_file(query, output)?)
    })
}
