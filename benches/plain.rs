//! Scores every entry of one database against every entry of another, in the clear, as TSV.
//! The accuracy experiments use it for sweeps that would take days under encryption, and the
//! benchmarks to check scores. On standard error it prints the seconds that counting bits took.

use std::io::{self, BufWriter};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use sigdb_database::{Database, Entry, Labels};
use sigdb_protocol::Scores;
use sigdb_protocol::report::{self, Format, View};

fn main() -> Result<()> {
    let [_, queries, database] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: plain QUERIES_DB DB")
    };
    let (queries, database) = (
        Database::open(queries.as_ref())?,
        Database::open(database.as_ref())?,
    );
    queries.parameters().check_against(database.parameters())?;
    let chunks = (0..queries.chunks()).map(|index| Ok(queries.chunk(index)?.entries().to_vec()));
    let queries = chunks.collect::<Result<Vec<_>>>()?.concat();

    let (mut counts, mut counting) = (vec![Vec::new(); queries.len()], Duration::ZERO);
    for index in 0..database.chunks() {
        let chunk = database.chunk(index)?;
        for (query, counts) in queries.iter().zip(&mut counts) {
            let started = Instant::now();
            let shared = chunk
                .entries()
                .iter()
                .map(|entry| query.filter.intersection(&entry.filter));
            let shared = Vec::from_iter(shared);
            counting += started.elapsed();
            let row = |(entry, shared): (&Entry, u32)| {
                (entry.name.clone(), shared, entry.filter.magnitude())
            };
            counts.extend(chunk.entries().iter().zip(shared).map(row));
        }
    }
    eprintln!("{}", counting.as_secs_f64());

    let score = |(query, counts): (&Entry, _)| {
        let (parameters, magnitude) = (database.parameters(), query.filter.magnitude());
        Scores::new(parameters, Labels::Names, &query.name, magnitude, counts)
    };
    let scores = queries.iter().zip(counts).map(score);
    let scores = scores
        .collect::<Option<Vec<_>>>()
        .context("impossible counts")?;
    let out = BufWriter::new(io::stdout().lock());
    Ok(report::write(out, &scores, &View::default(), Format::Tsv)?)
}
