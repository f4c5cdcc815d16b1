//! Databases by name.

use std::fs;
use std::path::{Path, PathBuf};

use crate::store::Store;
use crate::{Database, Digest, Error};

/// A folder whose subfolders are databases.
#[derive(Clone)]
pub struct Catalog {
    folder: PathBuf,
}

impl Catalog {
    /// The databases at `location`, which need not exist yet.
    pub fn open(location: &str) -> Result<Self, Error> {
        Ok(Self {
            folder: location.into(),
        })
    }

    /// Checks that the databases can be reached.
    pub fn check(&self) -> Result<(), Error> {
        fs::read_dir(&self.folder)
            .map(drop)
            .map_err(Error::at(&self.folder))
    }

    /// The names that may be databases, in order.
    pub fn names(&self) -> Result<Vec<String>, Error> {
        let items = fs::read_dir(&self.folder).map_err(Error::at(&self.folder))?;
        let mut names =
            Vec::from_iter(items.filter_map(|item| item.ok()?.file_name().into_string().ok()));
        names.sort();
        Ok(names)
    }

    /// Opens this version of a database, or else the current one.
    pub fn database(&self, name: &str, version: Option<Digest>) -> Result<Database, Error> {
        if Path::new(name).file_name().is_none_or(|last| last != name) {
            return Err(Error::NotFound(name.into()));
        }
        let path = self.folder.join(name);
        match version {
            Some(version) => Database::at_version(Store::new(&path), version),
            None => Database::open(&path),
        }
    }
}
