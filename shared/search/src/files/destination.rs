//! Writing a file whole, and never over something that matters.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use sigdb_protocol::FileKind;
use sigdb_report::HTML_START;
use sigdb_runtime::files::{Draft, PRIVATE};

use super::start_of;
use crate::Result;
use crate::error::{About, require};

/// Where a file will go. Make it before the work that fills the file, so that a bad path costs nothing.
///
/// Making one fails if the path's folder can't be written, or if a file of another kind is there.
#[derive(Clone, Debug)]
pub struct Destination(PathBuf);

impl Destination {
    pub(crate) fn new(path: &Path, kind: FileKind) -> Result<Self> {
        Self::checked(path, &kind.to_string(), |start| {
            FileKind::of(start) == Some(kind)
        })
    }

    /// A place for an encrypted [`ResultSet`](crate::ResultSet).
    pub fn result(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), FileKind::Result)
    }

    /// A place for a page in [`Format::Html`](crate::report::Format::Html).
    pub fn report(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        require!(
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
            require!(!path.is_dir(), "this is a folder");
            if destination.is_stdout() {
                require!(
                    !io::stdout().is_terminal(),
                    "a {kind} is binary; send it to a file or a pipe"
                );
            } else if destination.is_stream() {
                check_device(path)?;
            } else {
                let is_file_name = path.file_name().is_some_and(|name| {
                    path.as_os_str()
                        .as_encoded_bytes()
                        .ends_with(name.as_encoded_bytes())
                });
                require!(is_file_name, "this is a folder's path; give a file's");
                // That shows a name that is too long, except on some file systems of containers.
                path.try_exists()?;
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                require!(name.chars().count() <= 255, "the file's name is too long");
                let start = start_of(path)?;
                let replaceable = start.is_empty() || is_same_kind(&start);
                require!(
                    replaceable,
                    "this exists and is not a {kind}, so it is left alone; choose another path"
                );
                Draft::of(&destination.behind_links(), PRIVATE)?;
            }
            Ok(())
        };
        check().about(path.display())?;
        Ok(destination)
    }

    fn is_stdout(&self) -> bool {
        self.0 == Path::new("-")
    }

    fn is_stream(&self) -> bool {
        fs::metadata(&self.0).is_ok_and(|metadata| !metadata.is_file())
    }

    /// Through a link, it is the file that is replaced.
    fn behind_links(&self) -> PathBuf {
        fs::canonicalize(&self.0).unwrap_or_else(|_| self.0.clone())
    }

    /// Saves what `content` writes. If that or the disk fails, a file that was there stays as it was.
    pub fn write(self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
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
            let path = self.behind_links();
            let draft = Draft::of(&path, 0o666)?;
            fill(&mut draft.file())?;
            draft.replace()
        };
        write().about(self.0.display())
    }
}

/// Tries an empty write on a device. A pipe is left alone, since opening it would end its reader's input.
#[cfg_attr(not(unix), allow(unused_variables))]
fn check_device(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    if !std::os::unix::fs::FileTypeExt::is_fifo(&fs::metadata(path)?.file_type()) {
        return File::options().write(true).open(path)?.write(&[]).map(drop);
    }
    Ok(())
}
