//! Loading the settings: defaults, overridden by a TOML file, overridden by environment variables.

use std::path::Path;
use std::{env, fs, io};

use figment::error::Kind;
use figment::value::{Dict, Map, Value};
use figment::{Figment, Metadata, Profile, Provider};
use sigdb_input::decode_text;

use super::Config;

/// Each of these may be given as `NAME_file`, the path of a file that holds it.
pub(crate) const SECRETS: [&str; 4] = ["amqp_url", "redis_url", "token", "decrypt_token"];

/// Why the settings can't be used. It names the setting and its source, and never a secret.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl Config {
    /// The settings in the TOML `file`, if there is one, overridden by `SIGDB_…` environment
    /// variables.
    ///
    /// Fails if a file can't be read or parsed, if a setting is unknown or has a wrong value, or if
    /// `file` gives a secret both directly and as `NAME_file`.
    pub fn load(file: Option<&Path>) -> Result<Self, ConfigError> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        Self::from_sources(
            file,
            env::vars_os().map(|(name, value)| (text(name), text(value))),
        )
    }

    /// As [`Self::load`], with these variables in place of the process's environment.
    pub fn from_sources(
        file: Option<&Path>,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, ConfigError> {
        let mut figment = Figment::new();
        if let Some(path) = file {
            figment = figment.merge(Layer::new(
                path.display().to_string(),
                Self::read_toml(path)?,
            )?);
        }
        for (name, value) in variables {
            if let Some(setting) = setting(&name, &value) {
                figment = figment.merge(Layer::new(name, setting)?);
            }
        }
        figment.extract_lossy().map_err(|error| {
            let source = error
                .metadata
                .as_ref()
                .map_or("settings", |metadata| &metadata.name);
            let reason = match &error.kind {
                Kind::UnknownField(_, known) => {
                    format!("there is no such setting; give one of {}", known.join(", "))
                }
                Kind::UnknownVariant(_, known) => format!("give one of {}", known.join(", ")),
                other => other.to_string(),
            };
            ConfigError(format!("{source}: {}: {reason}", error.path.join(".")))
        })
    }

    /// Parses a TOML file. Fails if it can't be read or is not a `T`. The error gives the line's
    /// number but doesn't quote it, as it may hold a password.
    pub fn read_toml<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, ConfigError> {
        let text = Self::read_text(path)
            .map_err(|error| ConfigError(format!("{}: {error}", path.display())))?;
        toml_edit::de::from_str(&text).map_err(|error| {
            let before =
                &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            ConfigError(format!(
                "{}, line {line}: {}",
                path.display(),
                error.message().trim()
            ))
        })
    }

    /// A file's text. Fails if it can't be read, or is in no encoding that [`decode_text`] reads.
    pub fn read_text(path: &Path) -> io::Result<String> {
        Ok(decode_text(&fs::read(path)?)
            .map_err(io::Error::other)?
            .into())
    }
}

/// What a variable sets. `SIGDB_LIMITS__ATTEMPTS` is `attempts` under `limits`.
fn setting(name: &str, value: &str) -> Option<Dict> {
    let key = name.strip_prefix("SIGDB_")?;
    // Kubernetes gives every pod such variables for each Service whose name starts with sigdb.
    let service_link = key
        .split('_')
        .any(|word| word == "PORT" || word == "SERVICE");
    let not_ours = matches!(key, "KERNEL" | "CONFIG")
        || key.starts_with("TEST_")
        || (service_link && !key.contains("__"));
    if not_ours || value.is_empty() {
        return None;
    }
    // Only lists are parsed, so a token or prefix that looks like a number stays text.
    let value = match key.starts_with("ALLOW__") {
        true => value.parse().unwrap_or_else(|never| match never {}),
        false => Value::from(value),
    };
    let nest = |value, key: &str| Value::from(Dict::from([(key.to_lowercase(), value)]));
    key.rsplit("__").fold(value, nest).into_dict()
}

/// The settings from one source, with its secrets' files read.
struct Layer {
    source: String,
    settings: Dict,
}

impl Layer {
    fn new(source: String, mut settings: Dict) -> Result<Self, ConfigError> {
        for secret in SECRETS {
            let key = format!("{secret}_file");
            let Some(path) = settings.remove(&key) else {
                continue;
            };
            let error = |reason: String| ConfigError(format!("{source}: {key}: {reason}"));
            let path = path
                .into_string()
                .ok_or_else(|| error("give a path".into()))?;
            let text = Config::read_text(path.as_ref())
                .map_err(|cause| error(format!("its file can't be read: {cause}")))?;
            if settings.insert(secret.into(), text.into()).is_some() {
                return Err(error(format!("give this or {secret}, not both")));
            }
        }
        Ok(Self { source, settings })
    }
}

impl Provider for Layer {
    fn metadata(&self) -> Metadata {
        Metadata::named(self.source.clone())
    }

    fn data(&self) -> figment::Result<Map<Profile, Dict>> {
        Ok(Profile::Default.collect(self.settings.clone()))
    }
}
