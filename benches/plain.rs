//! Scores every entry of one database against every entry of another, in the clear, as TSV.
//! The accuracy experiments use it for sweeps that would take days under encryption.

use std::io::{self, BufWriter};

use anyhow::{Context, Result, bail};
use sigdb_database::{Database, Entry, Labels};
use sigdb_protocol::Scores;
use sigdb_protocol::report::{self, Format, View};

fn entries(database: &Database) -> Result<Vec<Entry>> {
    let chunks = (0..database.chunks()).map(|index| Ok(database.chunk(index)?.entries().to_vec()));
    Ok(chunks.collect::<Result<Vec<_>>>()?.concat())
}

fn main() -> Result<()> {
    let [_, queries, database] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: plain QUERIES_DB DB")
    };
    let (queries, database) = (
        Database::open(queries.as_ref())?,
        Database::open(database.as_ref())?,
    );
    queries.parameters().check_against(database.parameters())?;

    let targets = entries(&database)?;
    let score = |query: &Entry| {
        let counts = |entry: &Entry| {
            (
                entry.name.clone(),
                query.filter.intersection(&entry.filter),
                entry.filter.magnitude(),
            )
        };
        Scores::new(
            database.parameters(),
            Labels::Names,
            &query.name,
            query.filter.magnitude(),
            targets.iter().map(counts),
        )
    };
    let scores = entries(&queries)?
        .iter()
        .map(score)
        .collect::<Option<Vec<_>>>()
        .context("impossible counts")?;
    Ok(report::write(
        BufWriter::new(io::stdout().lock()),
        &scores,
        &View::default(),
        Format::Tsv,
    )?)
}
