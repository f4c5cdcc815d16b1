//! What a file shows of itself.

use std::fmt;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};
use sigdb_protocol::FileKind;

use crate::error::{About, unusable};
use crate::files::{LOCUS_NAMES, read, read_key, read_parameters, start_of};
use crate::notices::Listener;
use crate::owner::Surveyed;
use crate::report::printable;
use crate::{Database, Event, Parameters, Query, Result, ResultSet, Sketching};

type Facts = Map<String, Value>;

/// The facts about a file that the other party may see. It displays as a table, and serialises as
/// an object. An owner publishes a database's in either form, for [`read_parameters`].
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Info(Facts);

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, value) in &self.0 {
            let text = match value {
                Value::String(word) => word.clone(),
                Value::Array(words) => {
                    let words = Vec::from_iter(words.iter().filter_map(Value::as_str));
                    words.join(if name == LOCUS_NAMES { " " } else { ", " })
                }
                Value::Null => "all".into(),
                number => number.to_string(),
            };
            writeln!(f, "{name:<18}{}", printable(&text))?;
        }
        Ok(())
    }
}

/// Describes a database, a key, a query, a result or a file of parameters. Anything else is read as
/// sequences or an allele table, to say how they would be indexed, and `on_event` hears how that goes.
///
/// Fails if `path` is none of those, or is damaged.
pub fn describe(
    path: impl AsRef<Path>,
    on_event: impl Fn(Event) + Send + Sync + 'static,
) -> Result<Info> {
    let path = path.as_ref();
    if Database::is_at(path) {
        let database = Database::open(path)?;
        let about = json!({"kind": "database", "format": database.parameters().format(), "entries": database.entries(), "labels": database.labels()});
        return facts((
            about,
            database.public_info(),
            with_locus_names(database.parameters()),
        ));
    }
    let start = start_of(path).about(path.display())?;
    match FileKind::of(&start) {
        Some(FileKind::Query) => {
            let query = read(path, |input| Query::read(input))?;
            facts((
                json!({"kind": "query", "format": query.format()}),
                query.key(),
                query.parameters(),
            ))
        }
        Some(FileKind::Result) => {
            let result = read(path, |input| ResultSet::read(input))?;
            let about = json!({"kind": "result", "format": result.format()});
            match result {
                ResultSet::Exact(result) => {
                    let more = json!({"database_version": result.database_version(), "entries": result.entries(), "labels": result.labels()});
                    facts((
                        about,
                        more,
                        result.public_info(),
                        result.key(),
                        result.parameters(),
                    ))
                }
                ResultSet::Locked(result) => {
                    let of = result.searched();
                    let more = json!({"database_version": of.database_version, "entries": of.entries, "labels": of.labels, "scheme": "threshold", "radius": of.radius});
                    facts((about, more, &of.public_info, of.parameters))
                }
            }
        }
        None if path.is_file()
            && let Ok(parameters) = read_parameters(path) =>
        {
            facts((json!({"kind": "parameters"}), with_locus_names(&parameters)))
        }
        None if may_be_key(&start) => {
            facts((json!({"kind": "private key"}), read_key(path)?.info()))
        }
        None => {
            let listener = Listener::default().on_event(on_event);
            let surveyed = Surveyed::open(&[path], &Sketching::default(), &[], &listener)?;
            let (survey, parameters) = (surveyed.survey, surveyed.parameters);
            let about = match parameters.has_loci() {
                true => json!({"kind": "allele table", "entries": survey.entries}),
                false => {
                    json!({"kind": "sequences", "entries": survey.entries, "longest_entry": survey.longest})
                }
            };
            facts((about, with_locus_names(&parameters)))
        }
    }
}

/// Whether a file with this start is JSON, in any encoding that a key may have, and no signature.
fn may_be_key(start: &[u8]) -> bool {
    let text = sigdb_input::decode_text(start).unwrap_or_default();
    text.trim_start().starts_with('{') && !text.contains("sourmash")
}

/// The fields of a tuple of objects, together.
fn facts(objects: impl Serialize) -> Result<Info> {
    let objects = serde_json::to_value(objects).and_then(serde_json::from_value::<Vec<Facts>>);
    Ok(Info(
        objects.map_err(unusable)?.into_iter().flatten().collect(),
    ))
}

/// The parameters as an object, with the names of the loci if there are any.
fn with_locus_names(parameters: &Parameters) -> Value {
    let mut object = json!(parameters);
    if let Some(names) = parameters.locus_names() {
        object[LOCUS_NAMES] = names.into();
    }
    object
}
