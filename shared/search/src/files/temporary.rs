//! Files and folders that are removed when they are dropped.

use std::io;
use std::path::Path;

use tempfile::{NamedTempFile, TempDir};

use crate::Result;
use crate::error::About;

/// A folder that only this account can enter, and that is removed when dropped.
pub(crate) fn private_folder() -> Result<TempDir> {
    temporary(0o700)
        .tempdir()
        .about("making a temporary folder")
}

/// A file in the folder of `path`, so that it can be renamed to that in one step.
pub(super) fn beside(path: &Path, mode: u32) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    // The error would name the temporary file, which means nothing to the user.
    temporary(mode).tempfile_in(folder).map_err(|error| {
        let reason = if error.kind() == io::ErrorKind::NotFound {
            "it doesn't exist".into()
        } else {
            error.kind().to_string()
        };
        io::Error::other(format!("can't write in its folder: {reason}"))
    })
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn temporary(mode: u32) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    builder.prefix(".sigdb-");
    builder
}
