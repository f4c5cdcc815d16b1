//! From a sequence file to encrypted queries.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use sigdb_protocol::{Kernel, Key, Progress, Query};
use sigdb_sketch::{Collection, Parameters, Sketch, Split};

use crate::indexing;
use crate::options::{SPLITS, one_of};
use crate::terminal::{self, Bar, Examples};

#[derive(Args)]
pub(crate) struct QueryOptions {
    /// The sequence to search for: a sequence file, a sourmash signature, or `-` for standard input. A folder or a list of paths gives a query for each file
    query: PathBuf,
    /// Whether the whole file is one query, or each record is
    #[arg(long, default_value = "file", value_parser = one_of(SPLITS))]
    pub(crate) queries: Split,
    /// For reads: keep only k-mers seen at least N times, so that errors don't fill the filter
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    min_count: u32,
}

impl QueryOptions {
    pub(crate) fn open(&self) -> Result<Queries> {
        let collection = indexing::open(&[&self.query], Some(self.queries))?
            .with_signatures_apart()
            .with_min_count(self.min_count);
        Ok(Queries {
            collection,
            min_count: self.min_count,
            name: self.query.display().to_string(),
        })
    }
}

/// A query file that is open, and waits for parameters.
pub(crate) struct Queries {
    collection: Collection,
    min_count: u32,
    name: String,
}

impl Queries {
    /// The queries that have k-mers. There is at least one.
    pub(crate) fn sketch(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
        let (mut sketches, mut names) = (Vec::new(), HashMap::new());
        let bar = Bar::new("Sketching");
        self.collection.sketch(
            parameters,
            false,
            &|fraction| bar.advance(fraction),
            |mut sketch| {
                let namesakes: &mut u32 = names.entry(sketch.name.clone()).or_default();
                *namesakes += 1;
                if *namesakes > 1 {
                    sketch.name += &format!("#{namesakes}");
                }
                sketches.push(sketch);
                anyhow::Ok(())
            },
        )?;
        drop(bar);

        let (usable, empty): (Vec<_>, Vec<_>) = sketches
            .into_iter()
            .partition(|sketch| sketch.filter.magnitude() > 0);
        if usable.is_empty() && self.min_count > 1 {
            bail!(
                "{}: the query has no k-mers that it keeps {} times; lower --min-count",
                self.name,
                self.min_count
            );
        } else if usable.is_empty() {
            bail!(
                "{}: the query has no k-mers: {}",
                self.name,
                why_empty(empty.first(), parameters)
            );
        }
        let mut left_out = Examples::default();
        empty.iter().for_each(|sketch| left_out.push(&sketch.name));
        left_out.notice(
            "query has no k-mers and is left out",
            "queries have no k-mers and are left out",
        );

        usable.iter().for_each(|sketch| advise(sketch, parameters));
        Ok(usable)
    }
}

/// With fewer hashes than this from a sample of its k-mers, a query's scores are mostly noise.
const FEW_HASHES: u32 = 100;

/// Says, before the work of encrypting, what was left out of a query and whether its scores will mean much.
fn advise(sketch: &Sketch, parameters: &Parameters) {
    let (name, magnitude, scaled) = (&sketch.name, sketch.filter.magnitude(), parameters.scaled());
    if let Some(most) = parameters.max_bases().filter(|&most| sketch.bases > most) {
        terminal::notice(format_args!(
            "the query {name} was cut to its first {most} bases"
        ));
    }
    indexing::notice_skipped(&format!("the query {name}"), sketch.skipped_kmers);
    if sketch.short_records > 0 {
        let records = terminal::count(sketch.short_records, "record is", "records are");
        terminal::notice(format_args!(
            "in the query {name}, {records} empty or shorter than k"
        ));
    }
    let hashes = magnitude.div_ceil(parameters.hashes());
    if indexing::overfills(magnitude, parameters) {
        terminal::notice(format_args!(
            "the query {name} fills most of its filter, which blurs its scores; for reads give --min-count 2 or more, \
             else search with its parts (--queries record), or index with a larger --filter-bits or --scaled"
        ));
    } else if hashes < FEW_HASHES && scaled > 1 {
        terminal::notice(format_args!(
            "the query {name} keeps only {}, 1 k-mer in {scaled}, which is too few to mean much; \
             to find a gene or a plasmid, index with --window 10000 or a smaller --scaled",
            terminal::count(hashes, "hash", "hashes"),
        ));
    }
}

fn why_empty(sketch: Option<&Sketch>, parameters: &Parameters) -> String {
    let (k, scaled) = (parameters.k(), parameters.scaled());
    match sketch.map_or((0, 0), |sketch| (sketch.bases, sketch.skipped_kmers)) {
        (0, _) => "it holds no bases".into(),
        (bases, _) if bases < k as u64 => format!("it has {bases} bases, and k is {k}"),
        (bases, skipped) if skipped > 0 && (scaled == 1 || skipped > bases / 2) => {
            format!("{skipped} were skipped for a letter other than ACGT")
        }
        (bases, _) if scaled > 1 => format!(
            "the database keeps 1 in {scaled}, and none of those in its {bases} bases; \
             to find short sequences, index with --window or a smaller --scaled"
        ),
        _ => format!("each of its records is shorter than k, which is {k}"),
    }
}

pub(crate) fn encrypt(
    key: &Key,
    parameters: &Parameters,
    sketch: &Sketch,
    kernel: Kernel,
) -> Result<Query> {
    if !key.encrypts_fast() {
        terminal::notice(
            "this key's primes rule out the fast way to encrypt; one from `sigdb keygen` is over ten times as fast",
        );
    }
    Ok(Query::encrypt(
        key,
        parameters,
        &sketch.name,
        &sketch.filter,
        kernel,
        &Bar::new("Encrypting"),
    )?)
}
