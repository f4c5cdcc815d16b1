//! Writing a version's files out of sight, and then showing them all at once.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rand::RngExt;
use tempfile::TempDir;

use crate::handle::HandleKey;
use crate::manifest::{FORMAT, HANDLE_KEY_FILE, Kind, POINTER_FILE, Pointer};
use crate::store::{Hashing, Store};
use crate::{Database, Digest, Error};

/// A hidden folder on the database's file system. Unless it is published, it is removed.
pub(crate) struct Staging {
    target: PathBuf,
    /// Whether a database is at the target already.
    exists: bool,
    folder: TempDir,
}

impl Staging {
    /// Prepares a new database at `target`, or a new version of the one there.
    pub(crate) fn begin(target: &Path) -> Result<Self, Error> {
        let exists = Database::is_at(target);
        let empty = fs::read_dir(target).is_ok_and(|mut items| items.next().is_none());
        if exists {
            // A damaged database may be indexed again, but a newer one is not ours to replace.
            if let Err(newer @ Error::Newer(..)) = Database::open(target) {
                return Err(newer);
            }
        } else if target.exists() && !empty {
            return Err(Error::Occupied(target.display().to_string()));
        }
        let within = if target.exists() {
            target
        } else {
            parent(target)
        };
        // A new database is this folder under another name, and private to the owner's account.
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(".sigdb-").tempdir_in(within);
        let folder = folder.map_err(|error| Error::at(within)(error.kind().into()))?;
        Ok(Self {
            target: target.into(),
            exists,
            folder,
        })
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// A file with no name, for what is not to be kept.
    pub(crate) fn spool(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.folder.path())
    }

    /// The database's key for handles, or a new one that only the owner's account can read.
    pub(crate) fn handle_key(&self) -> Result<HandleKey, Error> {
        let mut key = HandleKey::default();
        let store = Store::new(&self.target);
        if self.exists {
            let missing = || {
                store.damaged(
                    HANDLE_KEY_FILE,
                    "this file is missing, so handles can't stay the same",
                )
            };
            let text = zeroize::Zeroizing::new(store.read(HANDLE_KEY_FILE)?.ok_or_else(missing)?);
            let decoded = hex::decode_to_slice(text.trim_ascii(), &mut key[..]);
            return decoded
                .map(|()| key)
                .map_err(|_| store.damaged(HANDLE_KEY_FILE, "this is not a key"));
        }
        rand::rng().fill(&mut key[..]);
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let text = zeroize::Zeroizing::new(hex::encode(&key[..]));
        self.write_named(HANDLE_KEY_FILE, options, text.as_bytes())
            .map_err(Error::at(&self.target))?;
        Ok(key)
    }

    fn write_named(&self, name: &str, mut options: OpenOptions, text: &[u8]) -> io::Result<()> {
        let mut file = options
            .write(true)
            .create_new(true)
            .open(self.folder.path().join(name))?;
        file.write_all(text)?;
        file.write_all(b"\n")?;
        file.sync_all()
    }

    /// Writes a file that is named by its digest.
    pub(crate) fn write(
        &self,
        kind: Kind,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Digest> {
        let unnamed = self.folder.path().join("unnamed");
        let mut writer = Hashing::new(BufWriter::new(File::create(&unnamed)?));
        content(&mut writer)?;
        let (file, digest) = writer.finish();
        file.into_inner()?.sync_all()?;
        fs::create_dir_all(self.folder.path().join(kind.folder()))?;
        fs::rename(unnamed, self.folder.path().join(kind.file(digest)))?;
        Ok(digest)
    }

    /// Makes `current` the database's version. The pointer moves last, once all that it leads to is
    /// on the disk.
    pub(crate) fn publish(self, current: Digest) -> io::Result<()> {
        let pointer = serde_json::to_vec(&Pointer {
            format: FORMAT,
            current,
        })?;
        self.write_named(POINTER_FILE, OpenOptions::new(), &pointer)?;
        let staged = self.folder.path();
        let in_place = self.target.exists();
        let destination = if in_place { &self.target } else { staged };

        for folder in Kind::ALL
            .map(Kind::folder)
            .into_iter()
            .filter(|folder| staged.join(folder).exists())
        {
            fs::create_dir_all(destination.join(folder))?;
            for file in fs::read_dir(staged.join(folder))? {
                let file = file?;
                fs::rename(file.path(), destination.join(folder).join(file.file_name()))?;
            }
            sync_folder(&destination.join(folder))?;
        }
        for name in [HANDLE_KEY_FILE, POINTER_FILE]
            .into_iter()
            .filter(|name| staged.join(name).exists())
        {
            fs::rename(staged.join(name), destination.join(name))?;
            sync_folder(destination)?;
        }
        if !in_place {
            fs::rename(staged, &self.target)?;
            sync_folder(parent(&self.target))?;
        }
        Ok(())
    }
}

fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(Path::new("."))
}

/// Makes renames in a folder last. Only Unix can open one.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}
