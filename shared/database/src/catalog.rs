//! Databases by name.

use std::path::Path;

use crate::files::Files;
use crate::{Database, Digest, Error};

/// A folder, or an `s3://` prefix, that has a database under each name.
#[derive(Clone)]
pub struct Catalog(Files);

impl Catalog {
    /// The databases at `location`, which need not exist yet.
    /// A bucket's server may also have a certificate from one of the authorities in `ca_file`, in PEM.
    /// Without one, the variable `SIGDB_CA_FILE` names that file, as it does wherever a bucket is opened.
    ///
    /// Fails only for an `s3://` location, if it or the `AWS_…` variables are not valid.
    pub fn open(location: &str, ca_file: Option<&Path>) -> Result<Self, Error> {
        Files::at(location.as_ref(), ca_file).map(Self)
    }

    /// Checks that the databases can be reached. Fails if the location can't be listed.
    pub fn check(&self) -> Result<(), Error> {
        self.0.location.check().map_err(self.0.error(""))
    }

    /// The names of everything at the location, sorted. Some may not be databases, since none is
    /// opened.
    ///
    /// Fails if the location can't be listed.
    pub fn names(&self) -> Result<Vec<String>, Error> {
        let found = self.0.location.list("").map_err(self.0.error(""))?;
        Ok(found.into_keys().collect())
    }

    /// Opens the database called `name`: at `version` if one is given, or else at its current one.
    ///
    /// Fails as [`Database::open`] does, if `name` is a path and not a plain name, or if that
    /// version has been pruned.
    pub fn database(&self, name: &str, version: Option<Digest>) -> Result<Database, Error> {
        if Path::new(name).file_name().is_none_or(|last| last != name) {
            return Err(Error::NotFound(name.into()));
        }
        let location = self.0.location.child(name);
        let files = Files { location };
        match version {
            Some(version) => Database::at_version(files, version),
            None => Database::current(files),
        }
    }
}
