//! Scores each file of sequences against every entry of a database, in the clear, as TSV.
//! The accuracy experiments use it for sweeps that would take days under encryption, and the
//! benchmarks to check scores. On standard error it prints the seconds that counting bits took.

use std::io::{self, BufWriter};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use sigdb_database::{Database, Entry, Labels};
use sigdb_input::{Collection, Split};
use sigdb_protocol::{EntryCounts, QueryCounts};
use sigdb_report::{self as report, Format, Scores, View};
use sigdb_sketch::Sketch;

fn main() -> Result<()> {
    let [_, files, database] = &Vec::from_iter(std::env::args())[..] else {
        bail!("usage: plain FILE|FOLDER DB")
    };
    let (database, mut queries) = (Database::open(database.as_ref())?, Vec::new());
    let files = Collection::open(&[files], Some(Split::File))?.for_queries();
    files.sketch(database.parameters(), false, &|_| (), |query| {
        queries.push(query);
        anyhow::Ok(())
    })?;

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
                EntryCounts::new(&entry.name, shared, entry.filter.magnitude())
            };
            counts.extend(chunk.entries().iter().zip(shared).map(row));
        }
    }
    eprintln!("{}", counting.as_secs_f64());

    let score = |(query, counts): (&Sketch, Vec<_>)| {
        let query = QueryCounts {
            name: query.name.clone(),
            magnitude: [query.filter.magnitude(), 0],
            composition: query.composition,
        };
        let (view, parameters) = (View::default(), database.parameters());
        Scores::of_counts(&view, parameters, Labels::Names, &query, counts.into_iter())
    };
    let scores = queries.iter().zip(counts).map(score);
    let scores = scores
        .collect::<Option<Vec<_>>>()
        .context("impossible counts")?;
    let out = BufWriter::new(io::stdout().lock());
    Ok(report::write(out, &scores, &View::default(), Format::Tsv)?)
}
