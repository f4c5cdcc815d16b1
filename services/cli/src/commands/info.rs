use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use serde_json::{Map, Value, json};
use sigdb_database::Database;
use sigdb_protocol::{FileKind, Query, ResultSet};
use sigdb_sketch::Parameters;

use crate::indexing::Surveyed;
use crate::options::{SketchOptions, TableOrJson};
use crate::{files, memory};

const EXAMPLES: &str = "Example:
  sigdb info db --format json > params.json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Info {
    /// A database, a key, a query or a result; or sequences, to see how they would be indexed
    #[arg(value_name = "DB|FILE")]
    path: PathBuf,
    /// `sigdb encrypt --params` takes either
    #[arg(long, value_enum, default_value = "table")]
    format: TableOrJson,
}

type Facts = Map<String, Value>;

/// The version of the published parameters, which is not that of the database's files.
const PARAMETERS_FORMAT: u64 = 1;

impl Info {
    pub(super) fn run(self) -> Result<()> {
        let facts = describe(&self.path)?;
        let mut out = io::stdout().lock();
        match self.format {
            TableOrJson::Json => writeln!(out, "{:#}", Value::Object(facts))?,
            TableOrJson::Table => {
                for (name, value) in facts {
                    match value {
                        Value::String(word) => writeln!(out, "{name:<18}{word}")?,
                        Value::Null => writeln!(out, "{name:<18}all")?,
                        number => writeln!(out, "{name:<18}{number}")?,
                    }
                }
            }
        }
        Ok(())
    }
}

/// Whether a file with this start is JSON, in any encoding that a key may have, and no signature.
fn may_be_key(start: &[u8]) -> bool {
    let mut text = String::new();
    let decoded = encoding_rs_io::DecodeReaderBytes::new(start).read_to_string(&mut text);
    let text = text.trim_start_matches('\u{feff}').trim_start();
    decoded.is_ok() && text.starts_with('{') && !text.contains("sourmash")
}

/// Nothing here is secret: it is what the other party gets to see.
fn describe(path: &Path) -> Result<Facts> {
    if Database::is_at(path) {
        let database = Database::open(path)?;
        let about = json!({"kind": "database", "format": PARAMETERS_FORMAT, "entries": database.entries(), "labels": database.labels()});
        return facts((about, database.parameters()));
    }
    // The start of a BFV key's file has part of the key.
    memory::protect()?;
    let start = files::start_of(path).with_context(|| path.display().to_string())?;
    match FileKind::of(&start) {
        Some(FileKind::Query) => {
            let query = files::read(path, |input| Query::read(input))?;
            facts((
                json!({"kind": "query", "format": query.format()}),
                query.key(),
                query.parameters(),
            ))
        }
        Some(FileKind::Result) => {
            let result = files::read(path, |input| ResultSet::read(input))?;
            let about = json!({"kind": "result", "format": result.format(), "database_version": result.database_version(), "entries": result.entries(), "labels": result.labels()});
            facts((about, result.key(), result.parameters()))
        }
        None if path.is_file()
            && let Ok(parameters) = read_parameters(path) =>
        {
            facts((json!({"kind": "parameters"}), parameters))
        }
        None if may_be_key(&start) => facts((
            json!({"kind": "private key"}),
            files::read_key(path)?.info(),
        )),
        None => {
            let Surveyed {
                survey, parameters, ..
            } = Surveyed::open(&[path], &SketchOptions::default())?;
            facts((
                json!({"kind": "sequences", "entries": survey.entries, "longest_entry": survey.longest}),
                parameters,
            ))
        }
    }
}

/// The fields of a tuple of objects, together.
fn facts(objects: impl Serialize) -> Result<Facts> {
    let objects: Vec<Facts> = serde_json::from_value(serde_json::to_value(objects)?)?;
    Ok(objects.into_iter().flatten().collect())
}

/// The parameters in what `info` printed, in either format, or of a database itself.
pub(super) fn read_parameters(path: &Path) -> Result<Parameters> {
    const WHAT: &str = "what `sigdb info DB` prints";
    if Database::is_at(path) {
        return Ok(*Database::open(path)?.parameters());
    }
    files::read_text(path, WHAT, |text| {
        ensure!(
            !files::is_key_text(text),
            "this is a key, where {WHAT} is needed"
        );
        let mut facts = match text.trim_start().starts_with('{') {
            true => serde_json::from_str(text).with_context(|| format!("this is not {WHAT}"))?,
            false => text
                .split(['\n', '\r'])
                .filter_map(parse_line)
                .collect::<Facts>(),
        };
        if facts
            .get("format")
            .and_then(Value::as_u64)
            .is_some_and(|format| format > PARAMETERS_FORMAT)
        {
            bail!("these are parameters of a newer sigdb's database; upgrade sigdb");
        } else if !facts.contains_key("k") {
            bail!("this is not {WHAT}");
        }
        facts.retain(|name, _| Parameters::NAMES.contains(&name.as_str()));
        serde_json::from_value(facts.into()).context("the parameters can't be used")
    })
}

fn parse_line(line: &str) -> Option<(String, Value)> {
    let (name, value) = line.trim().split_once(char::is_whitespace)?;
    let value = match value.trim() {
        "all" => Value::Null,
        word => word
            .parse::<u64>()
            .map_or_else(|_| word.into(), Value::from),
    };
    Some((name.to_owned(), value))
}
