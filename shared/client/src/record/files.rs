//! The record's files. Only this account can read them, and each appears whole or not at all.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;
use zeroize::Zeroizing;

pub(super) fn create_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Writes a file with mode 0600, so that it outlasts a loss of power. One that is there already is
/// kept as it is, even if another process is writing it at the same moment.
pub(super) fn write_once(path: &Path, content: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    create_folder(folder)?;
    // The error would name the temporary file, which means nothing to the user.
    let mut file = NamedTempFile::new_in(folder).map_err(|error| error.kind())?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(lost) if lost.error.kind() != io::ErrorKind::AlreadyExists => return Err(lost.error),
        _ => {}
    }
    // Not every system can do this for a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// A file that is missing or damaged holds nothing.
pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&Zeroizing::new(fs::read(path).ok()?)).ok()
}

/// The paths in a folder, if it can be listed.
pub(super) fn list(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let items = fs::read_dir(folder).into_iter().flatten().flatten();
    items.map(|item| item.path())
}

/// Deletes a file or a folder. What can't be deleted now is left to expire.
pub(super) fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Deletes what a folder holds that has not changed for `lifetime`.
pub(super) fn expire(folder: &Path, lifetime: Duration) {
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
