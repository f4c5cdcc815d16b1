//! Keys, queries and results on disk. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use sigdb_protocol::report::HTML_START;
use sigdb_protocol::{FileKind, Key, Scheme};
use tempfile::{NamedTempFile, TempDir};

use crate::memory;

/// Keys and parameters are a few thousand bytes.
const LARGEST_TEXT: usize = 1 << 16;

/// What `parse` makes of a file, or of standard input for `-`. Errors name the file.
pub(crate) fn read<T, E: Into<anyhow::Error>>(
    path: &Path,
    parse: impl FnOnce(&mut dyn Read) -> Result<T, E>,
) -> Result<T> {
    ensure!(
        !is_key_text(&path.to_string_lossy()),
        "the text of a private key was given where the path of a file is needed"
    );
    let parsed = match path == Path::new("-") {
        true => parse(&mut io::stdin().lock()),
        false => parse(&mut File::open(path).with_context(|| path.display().to_string())?),
    };
    parsed
        .map_err(Into::into)
        .with_context(|| path.display().to_string())
}

/// What `parse` makes of a small text file, in UTF-8 or, as PowerShell writes it, in UTF-16.
pub(crate) fn read_text<T>(
    path: &Path,
    what: &str,
    parse: impl FnOnce(&str) -> Result<T>,
) -> Result<T> {
    // It may be a key, whatever it was meant to be.
    memory::protect()?;
    read(path, |input| {
        let mut text = String::new();
        let decoder = encoding_rs_io::DecodeReaderBytes::new(input);
        match decoder.take(LARGEST_TEXT as u64).read_to_string(&mut text) {
            Ok(..LARGEST_TEXT) => parse(text.trim_start_matches('\u{feff}')),
            Err(error) if error.kind() != io::ErrorKind::InvalidData => Err(error.into()),
            _ => bail!("this is not {what}"),
        }
    })
}

/// Whether this is a key file's JSON, of either scheme, sound or not.
pub(crate) fn is_key_text(text: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains("kty")
}

pub(crate) fn read_key(path: &Path) -> Result<Key> {
    read_text(path, "a private key", |text| Ok(Key::from_json(text)?))
}

/// A fresh key, of the scheme's default size unless `bits` gives one.
pub(crate) fn generate_key(scheme: Scheme, bits: Option<u32>) -> Result<Key> {
    memory::protect()?;
    Ok(Key::generate(scheme, bits)?)
}

/// The first bytes of a regular file, by which its kind is told. A pipe is left unread.
pub(crate) fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(64).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// Writes a key that only this account can read, and never over another file.
pub(crate) fn write_key(path: &Path, key: impl FnOnce() -> Result<Key>) -> Result<()> {
    let write = || {
        ensure!(
            path != Path::new("-"),
            "a private key is only written to a file"
        );
        ensure!(
            path.symlink_metadata().is_err(),
            "this exists, and a key is never written over a file"
        );
        let json = key()?.to_json();
        let mut file = temporary_beside(path, 0o600)?;
        file.write_all(json.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist_noclobber(path).map_err(|error| error.error)?;
        Ok(())
    };
    write().with_context(|| path.display().to_string())
}

/// Where a query, a result or a report will go. It is checked before the work that fills it.
#[derive(Clone)]
pub(crate) struct Destination(PathBuf);

impl Destination {
    pub(crate) fn new(path: &Path, kind: FileKind) -> Result<Self> {
        Self::checked(path, &kind.to_string(), |start| {
            FileKind::of(start) == Some(kind)
        })
    }

    pub(crate) fn report(path: &Path) -> Result<Self> {
        ensure!(
            path != Path::new("-"),
            "the scores go to standard output, so give the report a file"
        );
        Self::checked(path, "report", |start| {
            start.starts_with(HTML_START.as_bytes())
        })
    }

    /// Only a file of the same kind may be replaced, so a slip can't cost a key or a sequence.
    fn checked(path: &Path, kind: &str, is_same_kind: impl Fn(&[u8]) -> bool) -> Result<Self> {
        let destination = Self(path.into());
        let check = || {
            ensure!(!path.is_dir(), "this is a folder");
            if destination.is_stdout() {
                ensure!(
                    !io::stdout().is_terminal(),
                    "a {kind} is binary; send it to a file or a pipe"
                );
            } else if !destination.is_stream() {
                let start = start_of(path)?;
                let replaceable = start.is_empty() || is_same_kind(&start);
                ensure!(
                    replaceable,
                    "this exists and is not a {kind}, so it is left alone; choose another path"
                );
                temporary_beside(path, 0o600)?;
            }
            Ok(())
        };
        check().with_context(|| path.display().to_string())?;
        Ok(destination)
    }

    fn is_stdout(&self) -> bool {
        self.0 == Path::new("-")
    }

    fn is_stream(&self) -> bool {
        fs::metadata(&self.0).is_ok_and(|metadata| !metadata.is_file())
    }

    pub(crate) fn write(
        self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let fill = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            content(&mut out).and_then(|()| out.flush())
        };
        let write = || {
            if self.is_stdout() {
                return fill(&mut io::stdout().lock());
            } else if self.is_stream() {
                return fill(&mut File::create(&self.0)?);
            }
            // Through a link, it is the file that is replaced.
            let path = fs::canonicalize(&self.0).unwrap_or_else(|_| self.0.clone());
            let mut file = temporary_beside(&path, 0o666)?;
            fill(file.as_file_mut())?;
            file.as_file().sync_all()?;
            file.persist(path).map(drop).map_err(|error| error.error)
        };
        // Not an io::Error any more: a broken pipe here is a failure, since part of a file is useless.
        write().map_err(|error| anyhow!("{}: {error}", self.0.display()))
    }
}

/// A folder that only this account can enter, and that is removed when dropped.
pub(crate) fn private_folder() -> Result<TempDir> {
    temporary(0o700)
        .tempdir()
        .context("making a temporary folder")
}

fn temporary_beside(path: &Path, mode: u32) -> io::Result<NamedTempFile> {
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
