//! Every way in which the command comes by a private key. Each protects the process's memory first.

use std::path::Path;

use anyhow::{Context, Result};
use sigdb_search::{Kernel, Key, Querier, Scheme, SearchScheme, files};

use crate::{memory, terminal};

pub(crate) fn read(path: &Path) -> Result<Key> {
    memory::protect()?;
    Ok(files::read_key(path)?)
}

/// A querier with the key at `path`, or else a fresh one: under `scheme`, or else LWE or threshold.
pub(crate) fn choosing(
    path: Option<&Path>,
    scheme: Option<SearchScheme>,
    kernel: Kernel,
) -> Result<Querier> {
    memory::protect()?;
    let querier = Querier::choosing(path.map(read).transpose()?, scheme);
    let querier = match path {
        Some(path) => querier.with_context(|| path.display().to_string())?,
        None => querier?,
    };
    Ok(querier.kernel(kernel).on_event(terminal::show))
}

#[cfg(feature = "services")]
pub(crate) fn generate(scheme: Scheme) -> Result<Key> {
    memory::protect()?;
    Ok(Key::generate(scheme, None)?)
}

pub(crate) fn create(path: &Path, scheme: Scheme, bits: Option<u32>) -> Result<Key> {
    memory::protect()?;
    Ok(files::create_key(path, scheme, bits)?)
}

/// A querier whose notices and progress go to the terminal.
pub(crate) fn querier(key: Key, kernel: Kernel) -> Querier {
    Querier::new(key).kernel(kernel).on_event(terminal::show)
}
