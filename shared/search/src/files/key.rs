//! The file of a private key.

use std::io::Write;
use std::path::Path;

use sigdb_runtime::files::{Draft, PRIVATE};

use super::read::read_text;
use crate::error::{About, require};
use crate::{Key, Result, Scheme};

/// Makes a private key, and saves it in a new file that only this account can read. `bits` is the
/// size of a Paillier key: 2048, which is the default, 3072 or 4096.
///
/// Fails if anything is at `path` already, or if the scheme has no key of that size.
pub fn create_key(path: impl AsRef<Path>, scheme: Scheme, bits: Option<u32>) -> Result<Key> {
    let path = path.as_ref();
    let create = || {
        require!(
            path != Path::new("-"),
            "a private key is only written to a file"
        );
        require!(
            path.symlink_metadata().is_err(),
            "this exists, and a key is never written over a file"
        );
        let key = Key::generate(scheme, bits)?;
        let draft = Draft::of(path, PRIVATE)?;
        draft.file().write_all(key.to_json().as_bytes())?;
        draft.create()?;
        Ok(key)
    };
    create().about(path.display())
}

/// Reads a private key that [`create_key`] or `sigdb keygen` saved.
///
/// Fails if the file can't be read, or holds no sound key.
pub fn read_key(path: impl AsRef<Path>) -> Result<Key> {
    read_text(path.as_ref(), "a private key", |text| {
        Ok(Key::from_json(text)?)
    })
}
