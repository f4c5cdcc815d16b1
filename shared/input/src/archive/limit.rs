//! A limit on how far an archive may expand, since a small one can be made to fill any disk or memory.

use std::cell::Cell;
use std::io::{self, BufRead, Read, Seek};
use std::path::Path;

use crate::error::ReadError;
use crate::file::Source;
use crate::file::compression::{self, Counted};

/// Genomes shrink about fourfold, and thousands of near-identical viruses some hundredfold. A run of
/// one letter shrinks a thousandfold or more.
const MOST_EXPANSION: u64 = 800;
/// So many bytes are allowed besides, since a tar's padding can be most of a small one.
const SLACK: u64 = 1 << 20;

/// Compares the bytes that one file has given so far with those that were read of it.
pub(crate) struct Gauge<'a> {
    source: &'a Source,
    /// That of the archive which the file is in. What the file gives counts there too.
    outer: Option<&'a Gauge<'a>>,
    read: Cell<u64>,
    given: Cell<u64>,
}

impl<'a> Gauge<'a> {
    pub(crate) fn new(source: &'a Source, outer: Option<&'a Gauge<'a>>) -> Self {
        Self {
            source,
            outer,
            read: Cell::new(0),
            given: Cell::new(0),
        }
    }

    /// The file, whose bytes count as read. A zip file can point at the same bytes many times, and they
    /// count once.
    pub(super) fn open(&self) -> io::Result<impl Read + Seek> {
        Ok(Counted(self.source.open()?, |bytes| {
            self.read
                .set((self.read.get() + bytes).min(self.source.len));
            Ok(())
        }))
    }

    /// Fails if this file, or an archive that it is in, has now given too much.
    pub(crate) fn note_given(&self, bytes: u64) -> Result<(), ReadError> {
        self.given.set(self.given.get() + bytes);
        self.outer.map_or(Ok(()), |outer| outer.note_given(bytes))?;
        self.check()
    }

    fn check(&self) -> Result<(), ReadError> {
        if self.given.get() <= self.read.get().saturating_mul(MOST_EXPANSION) + SLACK {
            return self.outer.map_or(Ok(()), Self::check);
        }
        let reason = format!("it expands to over {MOST_EXPANSION} times its size");
        Err(past_limit(&self.source.path, reason))
    }

    /// A reader whose bytes count as given. Past the limit it fails, and [`Self::explain`] says why.
    pub(super) fn watch<'r>(&'r self, inner: Box<dyn Read + 'r>) -> Box<dyn Read + 'r> {
        Box::new(Counted(inner, |bytes| {
            self.note_given(bytes).map_err(io::Error::other)
        }))
    }

    /// `content` decompressed, with each layer's bytes counted as given.
    pub(crate) fn decompress<'r>(
        &'r self,
        content: Box<dyn Read + 'r>,
    ) -> io::Result<impl BufRead + 'r> {
        compression::decompressed(content, |layer| self.watch(layer))
    }

    /// Gives the limit as the cause of a failure, if that was passed. A decoder would call it damage.
    pub(super) fn explain<T, E: From<ReadError>>(&self, outcome: Result<T, E>) -> Result<T, E> {
        outcome.or_else(|error| self.check().map_err(E::from).and(Err(error)))
    }

    /// Decompresses the file to nowhere, if it is compressed. It is then safe to read with no gauge.
    pub(crate) fn measure(&self) -> Result<(), ReadError> {
        let is_compressed = Cell::new(false);
        let measured = self.open().and_then(|file| {
            let mut content = compression::decompressed(Box::new(file), |layer| {
                is_compressed.set(true);
                self.watch(layer)
            })?;
            match is_compressed.get() {
                true => io::copy(&mut content, &mut io::sink()).map(drop),
                false => Ok(()),
            }
        });
        self.explain(measured.map_err(|cause| self.source.error(cause)))
    }
}

/// The refusal of an archive, for a `reason` that names the limit that it is past.
pub(crate) fn past_limit(archive: &Path, reason: String) -> ReadError {
    let reason =
        format!("{reason}, which is the limit for an archive; if you trust it, unpack it yourself");
    ReadError::Unsuited(archive.into(), reason)
}
