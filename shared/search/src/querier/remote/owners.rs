//! The databases that one search asks, and the file that lists them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use sigdb_api::Name;
use sigdb_runtime::Config;

use crate::error::{About, require, unusable};
use crate::notices::Listener;
use crate::{Error, Record, Result, Scores, Server};

/// A database at an owner's server, for [`Querier::search_all`](crate::Querier::search_all).
#[derive(Clone, Debug)]
pub struct Remote {
    pub(super) owner: Option<String>,
    pub(super) server: Server,
    pub(super) database: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OwnersToml {
    owners: BTreeMap<Name, Listed>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listed {
    url: String,
    database: Name,
    token_file: PathBuf,
    ca_file: Option<PathBuf>,
}

impl Remote {
    /// The database with this name at `server`.
    pub fn new(server: Server, database: impl Into<String>) -> Self {
        Self {
            owner: None,
            server,
            database: database.into(),
        }
    }

    /// Gives its owner a name, which scores, notices and errors then have. It is sent to nobody.
    #[must_use]
    pub fn owner(self, name: impl Into<String>) -> Self {
        let owner = Some(name.into());
        Self { owner, ..self }
    }

    /// Keeps track of its queries in `record`: see [`Server::record`].
    #[must_use]
    pub fn record(self, record: Record) -> Self {
        let server = self.server.record(record);
        Self { server, ..self }
    }

    /// Reads a file of owners, and gives them in the order of their names. It is TOML, and its paths
    /// are relative to it. `ca_file` may be left out.
    ///
    /// ```toml
    /// [owners.north]
    /// url = "https://north.example"
    /// database = "isolates"
    /// token_file = "north.token"
    /// ca_file = "north.pem"
    /// ```
    ///
    /// Fails if it or a file that it names can't be read or used.
    pub fn read_all(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let path = path.as_ref();
        let OwnersToml { owners } = Config::read_toml(path).map_err(unusable)?;
        require!(!owners.is_empty(), "{}: it lists no owner", path.display());
        let remote = |(name, listed): (Name, Listed)| {
            let remote = listed.remote(path.parent().unwrap_or(path));
            let remote = remote.about(format_args!("{}: owner {name}", path.display()))?;
            Ok(remote.owner(name))
        };
        owners.into_iter().map(remote).collect()
    }

    /// A listener whose notices name this owner, if it has a name.
    pub(super) fn in_notices(&self, listener: &Listener) -> Listener {
        self.subject()
            .map_or(listener.clone(), |subject| listener.about(subject))
    }

    /// These scores, as coming from this database.
    pub(super) fn label(&self, mut scores: Scores) -> Scores {
        (scores.origin.owner, scores.origin.database) =
            (self.owner.clone(), Some(self.database.clone()));
        scores
    }

    /// An error that names this owner, if it has a name.
    pub(super) fn in_error(&self, error: Error) -> Error {
        self.subject().into_iter().fold(error, Error::about)
    }

    fn subject(&self) -> Option<String> {
        Some(format!("owner {}", self.owner.as_ref()?))
    }
}

impl Listed {
    fn remote(self, folder: &Path) -> Result<Remote> {
        let find = |path: &Path| match (path.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => folder.join(path),
        };
        let file = find(&self.token_file);
        let token =
            Config::read_text(&file).about(format_args!("token_file {}", file.display()))?;
        require!(
            !token.trim().is_empty(),
            "token_file {} is empty",
            file.display()
        );
        let mut server = Server::new(self.url, token);
        if let Some(path) = &self.ca_file {
            server = server.ca_file(find(path));
        }
        // That sends nothing, and shows a slip in the file before any other owner is paid.
        server.connect(&Listener::default())?;
        Ok(Remote::new(server, self.database))
    }
}
