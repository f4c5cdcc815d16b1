//! Writing a file so that it appears whole or not at all, and outlasts a loss of power.

use std::fs::{DirBuilder, File};
use std::io;
use std::path::Path;

use tempfile::{NamedTempFile, TempDir};

/// Only this account may read and write it.
pub const PRIVATE: u32 = 0o600;

/// A file under a temporary name, which is deleted when dropped unless it has been given its own.
pub struct Draft<'a> {
    path: &'a Path,
    temporary: NamedTempFile,
}

impl<'a> Draft<'a> {
    /// An empty draft of the file at `path`, with this Unix mode. Fails if its folder can't be written.
    pub fn of(path: &'a Path, mode: u32) -> io::Result<Self> {
        // The error would name the temporary file, which means nothing to the user.
        let reworded = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => "can't write in its folder: it doesn't exist".into(),
            kind => format!("can't write in its folder: {kind}"),
        };
        let temporary = temporary(mode).tempfile_in(folder_of(path));
        let temporary = temporary.map_err(reworded).map_err(io::Error::other)?;
        Ok(Self { path, temporary })
    }

    /// The file to write to.
    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// Gives it its name, in place of any file that has that.
    pub fn replace(self) -> io::Result<()> {
        self.save(|temporary, path| temporary.persist(path))
    }

    /// Gives it its name. Fails with `AlreadyExists` if a file has that, even one made a moment ago.
    pub fn create(self) -> io::Result<()> {
        self.save(|temporary, path| temporary.persist_noclobber(path))
    }

    fn save(
        self,
        name: impl FnOnce(NamedTempFile, &Path) -> Result<File, tempfile::PersistError>,
    ) -> io::Result<()> {
        self.file().sync_all()?;
        name(self.temporary, self.path)?;
        // Not every system can do this for a folder.
        let _ = File::open(folder_of(self.path)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| *folder != "");
    folder.unwrap_or(Path::new("."))
}

/// What makes folders that only this account can enter.
pub fn private_folders() -> DirBuilder {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
}

/// A folder that only this account can enter, and that is deleted when dropped.
pub fn private_temporary_folder() -> io::Result<TempDir> {
    temporary(0o700).tempdir()
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn temporary(mode: u32) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    builder.prefix(".sigdb-");
    builder
}
