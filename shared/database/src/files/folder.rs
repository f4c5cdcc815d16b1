//! A database in a folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::location::{Claim, Location, Seekable};
use crate::layout::POINTER_FILE;

pub(super) struct Folder(pub(super) PathBuf);

fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

impl Location for Folder {
    fn place(&self, file: &str) -> String {
        match file {
            "" => self.0.display().to_string(),
            file => self.0.join(file).display().to_string(),
        }
    }

    fn child(&self, name: &str) -> Arc<dyn Location> {
        Arc::new(Self(self.0.join(name)))
    }

    fn open(&self, file: &str) -> io::Result<Option<Box<dyn Read>>> {
        Ok(unless_missing(File::open(self.0.join(file)))?.map(|file| Box::new(file) as _))
    }

    fn open_to_seek(&self, file: &str) -> io::Result<Option<Box<dyn Seekable>>> {
        Ok(unless_missing(File::open(self.0.join(file)))?.map(|file| Box::new(file) as _))
    }

    fn list(&self, folder: &str) -> io::Result<BTreeMap<String, u64>> {
        let mut found = BTreeMap::new();
        for item in fs::read_dir(self.0.join(folder))? {
            let item = item?;
            // It may have been pruned just now. Any other fault shows when it is read.
            let bytes = fs::metadata(item.path()).map_or(0, |file| file.len());
            found.insert(item.file_name().to_string_lossy().into_owned(), bytes);
        }
        Ok(found)
    }

    fn check(&self) -> io::Result<()> {
        fs::read_dir(&self.0).map(drop)
    }

    fn delete_all(&self, files: &[String], _: &Claim) -> io::Result<()> {
        files
            .iter()
            .try_for_each(|file| fs::remove_file(self.0.join(file)))
    }

    fn claim(&self) -> io::Result<Claim> {
        let Some(folder) = unless_missing(File::open(&self.0))?.filter(|_| cfg!(unix)) else {
            return Ok(Claim::None);
        };
        match folder.try_lock() {
            Err(fs::TryLockError::WouldBlock) => Err(io::Error::other(
                "another sigdb is changing this database; wait for it to finish",
            )),
            // Some network file systems have no locks.
            _ => Ok(Claim::Lock { _held: folder }),
        }
    }

    /// On the same file system, so that files can be moved and need not be copied.
    fn staging_area(&self) -> PathBuf {
        match self.0.exists() {
            true => self.0.clone(),
            false => parent(&self.0).into(),
        }
    }

    fn publish(&self, staged: &Path, files: &[String], _: &Claim) -> io::Result<()> {
        let in_place = self.0.exists();
        let destination = if in_place { &self.0 } else { staged };
        for file in files.iter().map(String::as_str).chain([POINTER_FILE]) {
            let target = destination.join(file);
            fs::create_dir_all(parent(&target))?;
            fs::rename(staged.join(file), &target)?;
            sync_folder(parent(&target))?;
        }
        if !in_place {
            fs::rename(staged, &self.0)?;
            sync_folder(parent(&self.0))?;
        }
        Ok(())
    }
}

fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(Path::new("."))
}

/// Makes renames in a folder survive a crash. Only Unix lets a folder be opened for that.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}
