//! Reading a database's parameters back from what its owner published.

use std::path::Path;

use serde_json::{Map, Value};

use super::read::{is_key_text, read_text};
use crate::error::{About, require, unusable};
use crate::{Database, Parameters, Result};

/// The newest version of the published parameters that this build reads.
const NEWEST_FORMAT: u64 = 3;
pub(crate) const LOCUS_NAMES: &str = "locus_names";

/// Reads the parameters that a query for a database must be made with: from a file that holds the
/// database's [`Info`](super::Info), as a table or as JSON, or from the database itself.
///
/// Fails if the file is something else, or a newer sigdb wrote it.
pub fn read_parameters(path: impl AsRef<Path>) -> Result<Parameters> {
    const WHAT: &str = "what `sigdb info DB` prints";
    let path = path.as_ref();
    if Database::is_at(path) {
        return Ok(*Database::open(path)?.parameters());
    }
    read_text(path, WHAT, |text| {
        require!(!is_key_text(text), "this is a key, where {WHAT} is needed");
        let facts: Map<String, Value> = match text.trim_start().starts_with('{') {
            true => serde_json::from_str(text)
                .map_err(unusable)
                .about(format_args!("this is not {WHAT}"))?,
            false => text.split(['\n', '\r']).filter_map(parse_line).collect(),
        };
        let format = facts.get("format").and_then(Value::as_u64);
        require!(
            format.is_none_or(|format| format <= NEWEST_FORMAT),
            "these are parameters of a newer sigdb's database; upgrade sigdb"
        );
        require!(facts.contains_key("k"), "this is not {WHAT}");
        parameters_in(facts).about("the parameters can't be used")
    })
}

fn parameters_in(mut facts: Map<String, Value>) -> Result<Parameters> {
    let loci: Option<Vec<String>> =
        serde_json::from_value(facts.remove(LOCUS_NAMES).into()).map_err(unusable)?;
    let names = [Parameters::NAMES, Parameters::NAMES_FOR_LOCI].concat();
    facts.retain(|name, _| names.contains(&name.as_str()));
    let parameters: Parameters = serde_json::from_value(facts.into()).map_err(unusable)?;
    Ok(parameters.with_locus_names(&loci.unwrap_or_default())?)
}

fn parse_line(line: &str) -> Option<(String, Value)> {
    let (name, value) = line.trim().split_once(char::is_whitespace)?;
    let value = match value.trim() {
        words if name == LOCUS_NAMES => words.split_whitespace().collect(),
        "all" => Value::Null,
        word => word
            .parse::<u64>()
            .map_or_else(|_| word.into(), Value::from),
    };
    Some((name.to_owned(), value))
}
