//! Where the store's file is, and who may open it.
//!
//! Budgets belong to tenants, so the file goes with the tenants file: in a folder beside it, or if
//! this account may not make one there, under its own folder for state.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use tracing::info;

use super::Sqlite;
use crate::Config;
use crate::config::state_folder;
use crate::files::private_folders;
use crate::store::Store;

/// The ways out for tenants whose budgets are missing.
pub const START_AFRESH: &str = "Bring back their store; or to start every budget afresh, delete the line `# Budgets of …` from the tenants file";

/// The folders that may hold the file, the best first.
fn folders(config: &Config) -> Result<Vec<PathBuf>> {
    let tenants = config
        .tenants
        .as_ref()
        .context("set SIGDB_TENANTS to the tenants file")?;
    let named = || tenants.display().to_string();
    let tenants = std::path::absolute(tenants).with_context(named)?;
    // A link leads to the same tenants, and so to the same budgets. But at each update Kubernetes
    // points it at a new folder, whose name starts with two dots.
    let is_fleeting = |part: &OsStr| part.as_encoded_bytes().starts_with(b"..");
    let target = fs::canonicalize(&tenants)
        .ok()
        .filter(|target| !target.iter().any(is_fleeting));
    let tenants = target.unwrap_or(tenants);
    let (parent, name) = tenants
        .parent()
        .zip(tenants.file_name())
        .with_context(|| format!("{}: this is not a file", named()))?;
    let parent = fs::canonicalize(parent).unwrap_or(parent.into());
    let beside = parent.join(name).with_added_extension("state");
    let names = beside
        .components()
        .filter(|part| matches!(part, Component::Normal(_)));
    let own = state_folder().map(|own| own.join("served").join(PathBuf::from_iter(names)));
    Ok([beside].into_iter().chain(own).collect())
}

fn file_in(folder: &Path, config: &Config, extension: &str) -> PathBuf {
    folder.join(format!("{}.{extension}", config.prefix()))
}

fn create(folder: &Path, with_parents: bool) -> io::Result<()> {
    match private_folders().recursive(with_parents).create(folder) {
        // Another process was a moment quicker, and the lock will settle it.
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        outcome => outcome,
    }
}

/// The store on disk that goes with the setting `tenants`, for this process alone to serve from, and its folder. It
/// is made if there is none, unless these tenants `were_served` before.
///
/// Fails if another process serves from it, or if it can't be found, made or opened: starting afresh
/// would give every tenant a new budget.
pub fn claim_disk(config: &Config, were_served: bool) -> Result<(Arc<dyn Store>, PathBuf)> {
    let folders = folders(config)?;
    let tried =
        Vec::from_iter(folders.iter().map(|folder| folder.display().to_string())).join(" or ");
    let found = folders.iter().find(|folder| folder.exists());
    ensure!(
        !were_served || found.is_some_and(|folder| file_in(folder, config, "sqlite").exists()),
        "these tenants' budgets are not at {tried}, and no SIGDB_REDIS_URL is set. {START_AFRESH}"
    );
    let made = || {
        let mut each = folders.iter().enumerate();
        each.find_map(|(index, folder)| create(folder, index > 0).ok().map(|()| folder))
    };
    let folder = found.or_else(made).with_context(|| {
        format!("no folder for budgets can be made at {tried}; set XDG_STATE_HOME to one that this account can write, and that lasts")
    })?;

    let path = file_in(folder, config, "sqlite");
    let lock = file_in(folder, config, "lock");
    let named = || lock.display().to_string();
    let claim = File::create(&lock).with_context(named)?;
    match claim.try_lock() {
        Err(TryLockError::WouldBlock) => bail!(
            "{}: another `sigdb serve all` is using these budgets and jobs. Stop it; or give both a Redis and a RabbitMQ to share; or give this one budgets of its own, with another SIGDB_PREFIX",
            path.display()
        ),
        locked => locked.with_context(named)?,
    }
    info!(
        ?path,
        is_new = !path.exists(),
        "jobs and budgets are kept on disk"
    );
    Ok((Sqlite::open(&path, Some(claim))?, folder.clone()))
}

/// The store that [`claim_disk`] made, and its folder, for an operator's command. A server may be using it.
///
/// Fails if there is none, or it can't be opened.
pub fn visit_disk(config: &Config) -> Result<(Arc<dyn Store>, PathBuf)> {
    let paths = Vec::from_iter(
        folders(config)?
            .iter()
            .map(|folder| file_in(folder, config, "sqlite")),
    );
    match paths.iter().find(|path| path.exists()) {
        Some(path) => Ok((Sqlite::open(path, None)?, path.with_file_name(""))),
        None => bail!(
            "`sigdb serve all` has kept nothing that this account can see at {}. Use its account and settings, or set SIGDB_REDIS_URL if it has a Redis",
            Vec::from_iter(paths.iter().map(|path| path.display().to_string())).join(" or ")
        ),
    }
}
