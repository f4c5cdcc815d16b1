//! Flags that several commands share.

use std::io::{self, BufWriter, Write};
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use sigdb_database::Labels;
use sigdb_protocol::Scores;
use sigdb_protocol::report::{self, Column, Format, View};
use sigdb_runtime::Config;
use sigdb_sketch::{Ambiguous, Overrides, Parameters, Preset, Split, Strand};

use crate::files::Destination;
use crate::terminal;

/// A parser for a flag that takes one of a few words.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(choices.iter().map(|&(word, _)| word)).map(|chosen| {
        let found = choices.iter().find(|(word, _)| *word == chosen);
        found.expect("clap has checked the word").1
    })
}

pub(crate) const SPLITS: &[(&str, Split)] = &[("file", Split::File), ("record", Split::Record)];

/// How sequences become entries and filters.
#[derive(Args, Default)]
#[command(next_help_heading = "Sketching")]
pub(crate) struct SketchOptions {
    /// The rule that chooses the values below [default: auto]
    #[arg(long, value_parser = one_of(&[("auto", Preset::Auto), ("paper", Preset::Paper)]))]
    pub(crate) preset: Option<Preset>,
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
    #[arg(long, value_parser = one_of(&[("canonical", Strand::Canonical), ("forward", Strand::Forward)]))]
    strand: Option<Strand>,
    /// What to do with k-mers that have a letter other than ACGT
    #[arg(long, value_parser = one_of(&[("skip", Ambiguous::Skip), ("keep", Ambiguous::Keep)]))]
    ambiguous: Option<Ambiguous>,
    /// What makes one entry [default: record for a single file, else file]
    #[arg(long, value_parser = one_of(SPLITS))]
    pub(crate) entries: Option<Split>,
    /// Make an entry of every window of W bases, each half over the one before
    #[arg(long, value_name = "W")]
    pub(crate) window: Option<NonZero<usize>>,
}

impl SketchOptions {
    pub(crate) fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        overrides.k = self.k;
        overrides.scaled = self.scaled;
        overrides.filter_bits = self.filter_bits;
        overrides.hashes = self.hashes;
        overrides.max_bases = self.max_bases.map(|limit| limit.0);
        overrides.strand = self.strand;
        overrides.ambiguous = self.ambiguous;
        overrides
    }

    /// The parameters of a database that is indexed already, as these flags would change them.
    pub(crate) fn over_stored(&self, stored: &Parameters) -> Result<Parameters> {
        ensure!(
            self.entries.is_none() && self.window.is_none(),
            "--entries and --window are for indexing"
        );
        self.over(stored)
    }

    pub(crate) fn over(&self, stored: &Parameters) -> Result<Parameters> {
        let preset = self.preset.map(Preset::fixed_values).unwrap_or_default();
        Ok(stored.with(&preset)?.with(&self.overrides())?)
    }
}

/// A number, or none for no limit.
#[derive(Clone, Copy)]
struct Limit(Option<u64>);

fn number_or_all(text: &str) -> Result<Limit, &'static str> {
    match (text, text.parse()) {
        ("all", _) => Ok(Limit(None)),
        (_, Ok(number @ 1..)) => Ok(Limit(Some(number))),
        _ => Err("give a whole number above 0, or `all`"),
    }
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number));
    number.ok_or("scores are fractions from 0 to 1")
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum FormatName {
    #[default]
    Table,
    Tsv,
    Csv,
    Json,
}

/// How scores are shown.
#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputOptions {
    /// A table for people, or every digit for programs
    #[arg(long, value_enum, default_value_t)]
    format: FormatName,
    /// Show each query's N best entries, or `all` [default: 10 in a table, else all]
    #[arg(long, value_name = "N", value_parser = number_or_all)]
    top: Option<Limit>,
    /// The column to rank by, best first [default: iou]
    #[arg(long, value_name = "COLUMN")]
    sort: Option<Column>,
    /// Show only entries that reach X: in the --sort column if that is a similarity, else in iou
    #[arg(long, value_name = "X", value_parser = fraction)]
    min_score: Option<f64>,
    /// Also write a page with a plot and every score, which opens in a browser with no network
    #[arg(long, value_name = "FILE.html", value_parser = |path: &str| Destination::report(path.as_ref()).map_err(|error| format!("{error:#}")))]
    report: Option<Destination>,
}

impl OutputOptions {
    pub(crate) fn print(&self, queries: &[Scores]) -> Result<()> {
        let terminal_width = console::Term::stdout()
            .size_checked()
            .map(|(_, width)| width.into());
        let format = match self.format {
            FormatName::Table => Format::Table {
                width: terminal_width.unwrap_or(usize::MAX),
            },
            FormatName::Tsv => Format::Tsv,
            FormatName::Csv => Format::Csv,
            FormatName::Json => Format::Json,
        };
        let default_top = Limit((self.format == FormatName::Table).then_some(10));
        let mut view = View::default();
        view.top = self.top.unwrap_or(default_top).0.map(|top| top as usize);
        view.sort = self.sort.unwrap_or_default();
        view.min_score = self.min_score;

        if let Some(report) = self.report.clone() {
            report.write(|out| report::write(out, queries, &view, Format::Html))?;
        }
        if queries.iter().any(|scores| scores.labels == Labels::Opaque) {
            terminal::notice(
                "entries are shown by their handles, which only the owner can resolve; \
                 asking about one tells the owner what your query resembles",
            );
        }
        Ok(report::write(
            BufWriter::new(io::stdout().lock()),
            queries,
            &view,
            format,
        )?)
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum TableOrJson {
    Table,
    Json,
}

/// How a list of things other than scores is shown.
#[derive(Args)]
pub(crate) struct ListFormat {
    /// A table for people, or JSON for programs
    #[arg(long, value_enum, default_value = "table")]
    format: TableOrJson,
}

impl ListFormat {
    pub(crate) fn print(
        &self,
        json: serde_json::Value,
        header: impl IntoIterator<Item = &'static str>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>,
    ) -> Result<()> {
        let mut out = io::stdout().lock();
        if matches!(self.format, TableOrJson::Json) {
            return Ok(writeln!(out, "{json:#}")?);
        }
        let mut lines = vec![Vec::from_iter(header.into_iter().map(String::from))];
        lines.extend(
            rows.into_iter()
                .map(|row| Vec::from_iter(row.into_iter().map(|cell| report::printable(&cell)))),
        );
        let width = |column: usize| {
            lines
                .iter()
                .map(|line| line[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths = Vec::from_iter((0..lines[0].len()).map(width));
        for line in &lines {
            let cells = line.iter().zip(&widths).map(|(cell, &width)| {
                console::pad_str(cell, width + 2, console::Alignment::Left, None)
            });
            writeln!(out, "{}", String::from_iter(cells).trim_end())?;
        }
        Ok(())
    }
}

/// Where the services' settings are.
#[derive(Args)]
pub(crate) struct ConfigOptions {
    /// A TOML file of settings. SIGDB_… variables override it
    #[arg(long, value_name = "FILE", env = "SIGDB_CONFIG", global = true)]
    config: Option<PathBuf>,
}

impl ConfigOptions {
    pub(crate) fn load(&self) -> Result<Config> {
        Ok(Config::load(self.config.as_deref())?)
    }
}
