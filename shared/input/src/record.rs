//! Records, and what a format must give to have its files read as those.

use sigdb_sketch::bases::is_protein;

use crate::alignment::AlignedColumns;
use crate::error::ReadError;
use crate::file::{Lines, Source};
use crate::text::decode_name;

/// A sequence, and what its file calls it.
#[derive(Default)]
pub(crate) struct SeqRecord {
    /// It is empty in a format that has no headers.
    header: Vec<u8>,
    /// In upper-case letters.
    pub(crate) bases: Vec<u8>,
}

impl SeqRecord {
    /// A record with this header, and no bases yet.
    pub(crate) fn headed(header: &[u8]) -> Self {
        let header = match header.trim_ascii() {
            [] => b"unnamed",
            header => header,
        };
        Self {
            header: header.to_vec(),
            ..Self::default()
        }
    }

    /// The first word of its header, if it has one.
    pub(crate) fn name(&self) -> Option<String> {
        self.word_and_header().map(|(word, _)| decode_name(word))
    }

    pub(crate) fn word_and_header(&self) -> Option<(&[u8], &[u8])> {
        let word = self.header.split(u8::is_ascii_whitespace).next();
        word.filter(|word| !word.is_empty())
            .zip(Some(&self.header[..]))
    }
}

/// What a format's records usually are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RecordKind {
    /// Genomes, genes or the pieces of an assembly.
    Sequences,
    /// What a sequencer wrote: overlapping pieces, with errors.
    Reads,
    /// Reads in SAM or BAM, which pipelines also leave beside the assemblies that they make.
    Alignments,
}

/// How one format is read.
pub(crate) struct RecordReader {
    pub(crate) kind: RecordKind,
    /// Moves from the start of the file past whatever stands before the first record.
    pub(crate) begin: fn(&mut Lines<'_>) -> Result<(), ReadError>,
    /// Reads the next record and moves past it, or gives `None` at the end of the file.
    pub(crate) next: fn(&mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError>,
}

/// The records of one file.
pub(crate) struct Records<'a> {
    lines: Lines<'a>,
    reader: &'a RecordReader,
    /// Where they are read for loci: their columns, and whether all are to be one isolate.
    alignment: Option<(AlignedColumns, bool)>,
}

impl<'a> Records<'a> {
    /// `on_bytes` is called with how many of the file's bytes each read takes, to show progress.
    pub(crate) fn open(
        source: &'a Source,
        reader: &'a RecordReader,
        on_bytes: &'a dyn Fn(u64),
    ) -> Result<Self, ReadError> {
        Self::of(Lines::open(source, on_bytes)?, reader)
    }

    pub(crate) fn of(mut lines: Lines<'a>, reader: &'a RecordReader) -> Result<Self, ReadError> {
        (reader.begin)(&mut lines).map(|()| Self {
            lines,
            reader,
            alignment: None,
        })
    }

    /// Reads them for loci, as `one_isolate` or as one each. An alignment that doesn't suit is then an error at the
    /// file's end. And a gap, `-`, reads as N: tools that map reads write one where they saw nothing, and dropping
    /// it would make a deletion of that.
    pub(crate) fn for_loci(mut self, one_isolate: bool) -> Self {
        self.lines.gaps_are_unknown = true;
        self.alignment = Some((AlignedColumns::default(), one_isolate));
        self
    }

    pub(crate) fn next(&mut self) -> Result<Option<SeqRecord>, ReadError> {
        let is_blank = |line: &[u8]| matches!(line, [] | [b';', ..]);
        self.lines.skip_while(is_blank)?;
        let start = self.lines.number();
        let record = (self.reader.next)(&mut self.lines)?;
        match (&record, &mut self.alignment) {
            (Some(record), _) if is_protein(&record.bases) => {
                return Err(self.lines.protein_at(start));
            }
            (Some(record), Some((columns, _))) => columns.add(&record.bases),
            (None, Some((columns, one_isolate))) => {
                columns.check(self.lines.source, *one_isolate)?
            }
            (_, None) => {}
        }
        Ok(record)
    }
}
