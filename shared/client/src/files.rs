//! The files of the record and of the cache. Only this account can read them, and each appears whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use sigdb_runtime::files::{Draft, PRIVATE, private_folders};
use zeroize::Zeroizing;

/// Writes a file. One that is there already is kept as it is, even if another process is writing it
/// at the same moment.
pub(crate) fn write_once(path: &Path, content: &[u8]) -> io::Result<()> {
    private_folders()
        .recursive(true)
        .create(path.parent().unwrap_or(path))?;
    let draft = Draft::of(path, PRIVATE)?;
    draft.file().write_all(content)?;
    match draft.create() {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        outcome => outcome,
    }
}

/// A file that is missing or damaged holds nothing.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&Zeroizing::new(fs::read(path).ok()?)).ok()
}

/// The paths in a folder, if it can be listed.
pub(crate) fn list(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let items = fs::read_dir(folder).into_iter().flatten().flatten();
    items.map(|item| item.path())
}

/// Deletes a file or a folder. What can't be deleted now is left to expire.
pub(crate) fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Deletes what a folder holds that has not changed for `lifetime`.
pub(crate) fn expire(folder: &Path, lifetime: Duration) {
    let age = |path: &Path| {
        path.symlink_metadata()
            .ok()?
            .modified()
            .ok()?
            .elapsed()
            .ok()
    };
    list(folder)
        .filter(|path| age(path) > Some(lifetime))
        .for_each(|path| remove(&path));
}
