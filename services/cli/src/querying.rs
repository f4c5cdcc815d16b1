//! From a sequence file to encrypted queries.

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
    /// The sequence to search for: FASTA or FASTQ, plain or gzipped, or `-` for standard input
    query: PathBuf,
    /// Whether the whole file is one query, or each record is
    #[arg(long, default_value = "file", value_parser = one_of(SPLITS))]
    pub(crate) queries: Split,
}

impl QueryOptions {
    pub(crate) fn open(&self) -> Result<Queries> {
        let collection = indexing::open(&[&self.query], Some(self.queries))?;
        Ok(Queries {
            collection,
            name: self.query.display().to_string(),
        })
    }
}

/// A query file that is open, and waits for parameters.
pub(crate) struct Queries {
    collection: Collection,
    name: String,
}

impl Queries {
    /// The queries that have k-mers. There is at least one.
    pub(crate) fn sketch(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
        let mut sketches = Vec::new();
        let bar = Bar::new("Sketching");
        self.collection.sketch(
            parameters,
            false,
            &|fraction| bar.advance(fraction),
            |sketch| {
                sketches.push(sketch);
                anyhow::Ok(())
            },
        )?;
        drop(bar);

        let (usable, empty): (Vec<_>, Vec<_>) = sketches
            .into_iter()
            .partition(|sketch| sketch.filter.magnitude() > 0);
        if usable.is_empty() {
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

        for sketch in &usable {
            if let Some(most) = parameters.max_bases().filter(|&most| sketch.bases > most) {
                terminal::notice(format_args!(
                    "the query {} was cut to its first {most} bases",
                    sketch.name
                ));
            }
            if indexing::overfills(sketch.filter.magnitude(), parameters) {
                terminal::notice(format_args!(
                    "the query {} fills most of its filter, which blurs its scores; search with its parts (--queries record), or index with a larger --filter-bits or --scaled",
                    sketch.name
                ));
            }
            indexing::notice_skipped(&format!("the query {}", sketch.name), sketch.skipped_kmers);
        }
        Ok(usable)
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
