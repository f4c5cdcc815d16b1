//! Writing a version's files out of sight, and then showing them all at once.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use parking_lot::Mutex;
use rand::RngExt;
use tempfile::TempDir;
use zeroize::Zeroizing;

use crate::files::{Claim, Files};
use crate::handle::HandleKey;
use crate::hashing::Hashing;
use crate::layout::{FileRole, HANDLE_KEY_FILE, POINTER_FILE, POINTER_FORMAT, Pointer};
use crate::manifest::Manifest;
use crate::{Database, Digest, Error};

const PREFIX: &str = ".sigdb-";

/// A hidden folder in which a new version's files are written. Dropping it before it is published
/// deletes them.
pub(super) struct Staging {
    pub(super) files: Files,
    /// The version that is there now, if there is one and it is not damaged.
    pub(super) parent: Option<Digest>,
    /// Whether a database is there now, damaged or not.
    replaces: bool,
    claim: Claim,
    folder: TempDir,
    written: Mutex<Vec<String>>,
}

impl Staging {
    /// Prepares a new database at `target`, or a new version of the one there.
    pub(super) fn begin(target: &Path) -> Result<Self, Error> {
        let files = Files::at(target, None)?;
        let claim = files.location.claim().map_err(files.error(""))?;
        claim.check_free().map_err(files.error(""))?;
        let (parent, replaces) = match Database::current(files.clone()) {
            Err(Error::NotFound(place)) => {
                let vacant = match files.location.list("") {
                    // A first indexing that was cut short leaves its key, and perhaps more, but no pointer.
                    Ok(names) if names.contains_key(HANDLE_KEY_FILE) => true,
                    Ok(names) => names.keys().all(|name| name.starts_with(PREFIX)),
                    Err(error) if error.kind() == ErrorKind::NotADirectory => false,
                    Err(error) if error.kind() == ErrorKind::NotFound => true,
                    Err(error) => return Err(Error::Io(place, error)),
                };
                if !vacant {
                    return Err(Error::Occupied(place));
                }
                (None, false)
            }
            Ok(database) => (Some(database.version()), true),
            // A damaged database may be indexed again, but a newer one is not ours to replace.
            Err(Error::Damaged(..)) => (None, true),
            Err(error) => return Err(error),
        };

        // For a new database this folder is renamed into place, so it is made private to the
        // owner's account.
        let (mut builder, within) = (tempfile::Builder::new(), files.location.staging_area());
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        // Only the folder that it lies in is made, or `gs://bucket/db` would pass for a path. The next step tells of a failure.
        let _ = fs::create_dir(&within);
        let folder = builder.prefix(PREFIX).tempdir_in(&within);
        let folder = folder.map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::NotFound => io::Error::new(error.kind(), "there is no such folder"),
                kind => kind.into(),
            };
            Error::Io(within.display().to_string(), cause)
        })?;
        Ok(Self {
            files,
            parent,
            replaces,
            claim,
            folder,
            written: Mutex::default(),
        })
    }

    /// A file with no name, for what is not to be kept.
    pub(super) fn scratch_file(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.folder.path())
    }

    /// The database's key, for handles and commitments, or a new one that only the owner's account can read.
    pub(super) fn handle_key(&self) -> Result<HandleKey, Error> {
        let mut key = HandleKey::default();
        let text = self.files.read(HANDLE_KEY_FILE)?.map(Zeroizing::new);
        if self.replaces || text.is_some() {
            let damaged = |reason| self.files.damaged(HANDLE_KEY_FILE, reason);
            let text = text
                .ok_or_else(|| damaged("this file is missing, so handles can't stay the same"))?;
            return hex::decode_to_slice(text.trim_ascii(), &mut key[..])
                .map(|()| key)
                .map_err(|_| damaged("this is not a key"));
        }
        rand::rng().fill(&mut key[..]);
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let text = Zeroizing::new(hex::encode(&key[..]));
        self.write_named(HANDLE_KEY_FILE, options, text.as_bytes())
            .map_err(self.files.error(""))?;
        self.written.lock().push(HANDLE_KEY_FILE.into());
        Ok(key)
    }

    fn write_named(&self, name: &str, mut options: OpenOptions, text: &[u8]) -> io::Result<()> {
        let path = self.folder.path().join(name);
        let mut file = options.write(true).create_new(true).open(path)?;
        file.write_all(text)?;
        file.write_all(b"\n")?;
        file.sync_all()
    }

    /// Writes a file that is named by its digest.
    pub(super) fn write(
        &self,
        kind: FileRole,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Digest> {
        self.write_then_name(|file| {
            let mut writer = Hashing::new(file);
            content(&mut writer)?;
            let digest = writer.digest();
            Ok((kind.file(digest), digest))
        })
    }

    /// Writes a file. `content` fills it, and gives its name and a value to pass on.
    pub(super) fn write_then_name<T>(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<(String, T)>,
    ) -> io::Result<T> {
        let unnamed = self
            .folder
            .path()
            .join(format!("unnamed-{:x}", rand::random::<u128>()));
        let mut file = BufWriter::new(File::create(&unnamed)?);
        let (name, value) = content(&mut file)?;
        file.into_inner()?.sync_all()?;
        let path = self.folder.path().join(&name);
        path.parent().map(fs::create_dir_all).transpose()?;
        fs::rename(unnamed, path)?;
        self.written.lock().push(name);
        Ok(value)
    }

    /// Writes a version's manifest and makes it the current one. Gives its digest.
    pub(super) fn publish(self, manifest: &Manifest) -> io::Result<Digest> {
        let current = self.write(FileRole::Manifest, |file| {
            Ok(serde_json::to_writer_pretty(file, manifest)?)
        })?;
        let format = POINTER_FORMAT;
        let pointer = serde_json::to_vec(&Pointer { format, current })?;
        self.write_named(POINTER_FILE, OpenOptions::new(), &pointer)?;
        // The key for handles is published first. Chunks with the same sequences share one file for
        // them, which must be listed only once.
        let mut written = self.written.lock();
        written.sort_by_key(|file| (file != HANDLE_KEY_FILE, file.clone()));
        written.dedup();
        let location = &self.files.location;
        location.publish(self.folder.path(), &written, &self.claim)?;
        Ok(current)
    }
}
