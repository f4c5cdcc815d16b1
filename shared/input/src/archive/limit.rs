//! A limit on how far an archive may expand, since a small one can be made to fill any disk or memory.

use std::cell::Cell;
use std::io::{self, Read};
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

    /// A zip file can point at the same bytes many times, and they count once.
    pub(super) fn note_read(&self, bytes: u64) {
        self.read
            .set((self.read.get() + bytes).min(self.source.len));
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
        Box::new(Watched { inner, gauge: self })
    }

    /// The content of one of this archive's members, decompressed under this gauge.
    pub(crate) fn decompress<'r>(&'r self, member: &'r mut dyn Read) -> io::Result<impl Read + 'r> {
        compression::decompressed(Box::new(member), |layer| self.watch(layer))
    }

    /// Gives the limit as the cause of a failure, if that was passed. A decoder would call it damage.
    pub(super) fn explain<T, E: From<ReadError>>(&self, outcome: Result<T, E>) -> Result<T, E> {
        outcome.or_else(|error| self.check().map_err(E::from).and(Err(error)))
    }

    /// Decompresses the file to nowhere, if it is compressed. It is then safe to read with no gauge.
    pub(crate) fn measure(&self) -> Result<(), ReadError> {
        let (on_bytes, is_compressed) = (|bytes| self.note_read(bytes), Cell::new(false));
        let measured = self.source.open().and_then(|inner| {
            let file = Box::new(Counted {
                inner,
                on_bytes: &on_bytes,
            });
            let mut content = compression::decompressed(file, |layer| {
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

struct Watched<'a> {
    inner: Box<dyn Read + 'a>,
    gauge: &'a Gauge<'a>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.gauge
            .note_given(len as u64)
            .map_err(io::Error::other)?;
        Ok(len)
    }
}

/// The refusal of an archive, for a `reason` that names the limit that it is past.
pub(crate) fn past_limit(archive: &Path, reason: String) -> ReadError {
    let reason =
        format!("{reason}, which is the limit for an archive; if you trust it, unpack it yourself");
    ReadError::Unsuited(archive.into(), reason)
}
