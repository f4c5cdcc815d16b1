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
    /// The queries to search for on this machine: those that keep a k-mer. There is at least one.
    pub(crate) fn for_here(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
        let objection = |sketch: &Sketch| {
            let empty = sketch.filter.magnitude() == 0;
            empty.then(|| self.why_empty(sketch, parameters))
        };
        self.select(parameters, ["has no k-mers", "have no k-mers"], objection)
    }

    /// The queries to send to an owner. There is at least one.
    ///
    /// The owner chose the parameters, and sees which queries come. It could choose parameters that
    /// keep one k-mer alone, so only a query's length may decide whether it goes.
    pub(crate) fn for_owner(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
        let objection = |sketch: &Sketch| why_too_short(sketch, parameters);
        self.select(parameters, ["is too short", "are too short"], objection)
    }

    /// The queries that `objection` has nothing against. `fault` words it for one, and for many.
    fn select(
        &self,
        parameters: &Parameters,
        fault: [&str; 2],
        objection: impl Fn(&Sketch) -> Option<String>,
    ) -> Result<Vec<Sketch>> {
        let (usable, unusable): (Vec<_>, Vec<_>) = self
            .sketch(parameters)?
            .into_iter()
            .partition(|sketch| objection(sketch).is_none());
        let [one, many] = fault;
        if usable.is_empty() {
            let reason = unusable.first().and_then(objection);
            let reason = reason.as_deref().unwrap_or(NO_BASES);
            bail!("{}: the query {one}: {reason}", self.name);
        }
        let mut left_out = Examples::default();
        unusable
            .iter()
            .for_each(|sketch| left_out.push(&sketch.name));
        left_out.notice(
            &format!("query {one} and is left out"),
            &format!("queries {many} and are left out"),
        );

        for sketch in &usable {
            match sketch.filter.magnitude() {
                0 => terminal::notice(format_args!(
                    "the query {} has no k-mers, so every score will be 0: {}. It is encrypted all \
                     the same, since holding it back would tell the owner which k-mers it lacks",
                    sketch.name,
                    self.why_empty(sketch, parameters)
                )),
                _ => advise(sketch, parameters),
            }
        }
        Ok(usable)
    }

    fn sketch(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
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
        Ok(sketches)
    }

    fn why_empty(&self, sketch: &Sketch, parameters: &Parameters) -> String {
        let (bases, skipped, scaled) = (sketch.bases, sketch.skipped_kmers, parameters.scaled());
        if let Some(reason) = why_too_short(sketch, parameters) {
            reason
        } else if self.min_count > 1 {
            format!(
                "none that it keeps is seen {} times; lower --min-count",
                self.min_count
            )
        } else if sketch.from_signature {
            format!("the database keeps 1 k-mer in {scaled}, and the signature has none of those")
        } else if skipped > 0 && (scaled == 1 || skipped > bases / 2) {
            format!("{skipped} were skipped for a letter other than ACGT")
        } else if scaled > 1 {
            format!(
                "the database keeps 1 k-mer in {scaled}, and none of those in its {bases} bases; {SMALLER_SCALED}"
            )
        } else {
            format!(
                "each of its records is shorter than k, which is {}",
                parameters.k()
            )
        }
    }
}

const NO_BASES: &str = "it holds no bases";
const SMALLER_SCALED: &str = "to find short sequences, index with --window or a smaller --scaled";

/// Why a query of this length is of no use, if it is shorter than k or expects less than one hash.
fn why_too_short(sketch: &Sketch, parameters: &Parameters) -> Option<String> {
    let (bases, k, scaled) = (sketch.bases, parameters.k(), parameters.scaled());
    // Rounded up, so that an owner who tries many values of `scaled` finds only a power of two.
    let about = bases.checked_next_power_of_two().unwrap_or(u64::MAX);
    match bases {
        // A signature's length is only guessed from its hashes, so it tells of its content.
        _ if sketch.from_signature => None,
        0 => Some(NO_BASES.into()),
        _ if bases < k as u64 => Some(format!("it has {bases} bases, and k is {k}")),
        _ if about < scaled => Some(format!(
            "it has {bases} bases, and the database keeps 1 k-mer in {scaled}; {SMALLER_SCALED}"
        )),
        _ => None,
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
