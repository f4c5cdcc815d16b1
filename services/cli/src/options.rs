//! Flags that several commands share, and the library's values for them.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use sigdb_search::{Ambiguous, Preset, Record, Samples, Server, Sketching, Split, Strand};

use crate::{terminal, words};

/// A parser for a flag that takes one of a few words.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: words::Words<T>,
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(choices.iter().map(|&(word, _)| word)).map(|chosen| {
        let found = choices.iter().find(|(word, _)| *word == chosen);
        found.expect("clap has checked the word").1
    })
}

/// How sequences become entries and filters.
#[derive(Args)]
#[command(next_help_heading = "Sketching")]
pub(crate) struct SketchOptions {
    /// The rule that chooses the values below; `outbreak` counts the differences between near-identical assemblies [default: auto]
    #[arg(long, value_parser = one_of(words::PRESETS))]
    preset: Option<Preset>,
    /// The length of a k-mer
    #[arg(short)]
    k: Option<u64>,
    /// Keep about one k-mer in S
    #[arg(long, value_name = "S")]
    scaled: Option<u64>,
    /// The slots in a filter
    #[arg(long, value_name = "M")]
    filter_bits: Option<u64>,
    /// The slots that each k-mer sets
    #[arg(long, value_name = "N")]
    hashes: Option<u64>,
    /// Use only the first B bases of each entry and query, or `all`
    #[arg(long, value_name = "B", value_parser = number_or_all)]
    max_bases: Option<Limit>,
    /// Hash the smaller of a k-mer and its reverse complement, or the k-mer as written
    #[arg(long, value_parser = one_of(words::STRANDS))]
    strand: Option<Strand>,
    /// What to do with k-mers that have a letter other than ACGT
    #[arg(long, value_parser = one_of(words::AMBIGUOUS))]
    ambiguous: Option<Ambiguous>,
    /// What makes one entry [default: record for a single file; else, and for --preset outbreak, file]
    #[arg(long, value_parser = one_of(words::SPLITS))]
    entries: Option<Split>,
    /// Make an entry of every window of W bases, each half over the one before. `index --add` remembers it
    #[arg(long, value_name = "W")]
    window: Option<NonZero<usize>>,
}

impl SketchOptions {
    pub(crate) fn sketching(&self) -> Sketching {
        let mut sketching = Sketching::default();
        sketching.preset = self.preset;
        sketching.entries = self.entries;
        sketching.window = self.window;
        let overrides = &mut sketching.overrides;
        overrides.k = self.k;
        overrides.scaled = self.scaled;
        overrides.filter_bits = self.filter_bits;
        overrides.hashes = self.hashes;
        overrides.max_bases = self.max_bases.map(|limit| limit.0);
        overrides.strand = self.strand;
        overrides.ambiguous = self.ambiguous;
        sketching
    }
}

/// A number, or none for no limit.
#[derive(Clone, Copy)]
pub(crate) struct Limit(pub(crate) Option<u64>);

pub(crate) fn number_or_all(text: &str) -> Result<Limit, &'static str> {
    match (text, text.parse()) {
        ("all", _) => Ok(Limit(None)),
        (_, Ok(number @ 1..)) => Ok(Limit(Some(number))),
        _ => Err("give a whole number above 0, or `all`"),
    }
}

#[derive(Args)]
pub(crate) struct QueryOptions {
    /// The samples to search for: sequence files, sourmash signatures, allele tables, folders or archives of them, a list of paths, or `-` for standard input. Each file, pair of read files or row of a table is one query
    #[arg(required = true)]
    query: Vec<PathBuf>,
    /// Whether the whole file is one query, or each record is
    #[arg(long, default_value = "file", value_parser = one_of(words::SPLITS))]
    queries: Split,
    /// For reads: keep only k-mers seen at least N times, so that errors don't fill the filter. A notice says which N suits
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    min_count: u32,
}

impl QueryOptions {
    pub(crate) fn samples(&self) -> Samples {
        let files = self.query.iter().map(Samples::from);
        files
            .reduce(Samples::and)
            .expect("clap requires one")
            .split(self.queries)
            .min_count(self.min_count)
    }
}

#[derive(Args)]
pub(crate) struct ServerOptions {
    /// The URL of the owner's intake [default: SIGDB_SERVER]. Your token is read from SIGDB_TOKEN
    #[arg(long, value_name = "URL")]
    server: Option<String>,
}

impl ServerOptions {
    pub(crate) fn server(&self) -> Result<Server> {
        let server = Server::from_env(self.server.as_deref())?;
        Ok(server.record(Record::from_env()).on_event(terminal::show))
    }
}
