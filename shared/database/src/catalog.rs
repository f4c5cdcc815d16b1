//! Databases by name.

use std::path::Path;

use crate::files::Store;
use crate::{Database, Digest, Error};

/// A folder, or an `s3://` prefix, that has a database under each name.
#[derive(Clone)]
pub struct Catalog(Store);

impl Catalog {
    /// The databases at `location`, which need not exist yet.
    ///
    /// Fails only for an `s3://` location, if it or the `AWS_…` variables are not valid.
    pub fn open(location: &str) -> Result<Self, Error> {
        Store::new(location.as_ref()).map(Self)
    }

    /// As [`Self::open`]. A bucket's server may also have a certificate from one of the authorities in
    /// `ca_file`, in PEM. Without one, the variable `SIGDB_CA_FILE` names that file, as it does
    /// wherever a bucket is opened.
    pub fn open_trusting(location: &str, ca_file: Option<&Path>) -> Result<Self, Error> {
        Store::trusting(location.as_ref(), ca_file).map(Self)
    }

    /// Checks that the databases can be reached. Fails if the location can't be listed.
    pub fn check(&self) -> Result<(), Error> {
        self.0.backend.check().map_err(self.0.error(""))
    }

    /// The names of everything at the location, sorted. Some may not be databases, since none is
    /// opened.
    ///
    /// Fails if the location can't be listed.
    pub fn names(&self) -> Result<Vec<String>, Error> {
        let mut names = self.0.backend.list("").map_err(self.0.error(""))?;
        names.sort();
        Ok(names)
    }

    /// Opens the database called `name`: at `version` if one is given, or else at its current one.
    ///
    /// Fails as [`Database::open`] does, if `name` is a path and not a plain name, or if that
    /// version has been pruned.
    pub fn database(&self, name: &str, version: Option<Digest>) -> Result<Database, Error> {
        if Path::new(name).file_name().is_none_or(|last| last != name) {
            return Err(Error::NotFound(name.into()));
        }
        let store = Store {
            backend: self.0.backend.child(name),
        };
        match version {
            Some(version) => Database::at_version(store, version),
            None => Database::current(store),
        }
    }
}
