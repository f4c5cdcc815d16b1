//! Entries, as they are stored and scored: some hundreds together.
//!
//! A chunk's file is its entries one after another. Each is its handle as text, the length of its
//! name (4 bytes, big-endian), its name, and its filter.

use std::io::ErrorKind::{InvalidData, UnexpectedEof};
use std::io::{self, BufRead, Read};

use sigdb_lwe::Hints;
use sigdb_sketch::{Filter, Parameters};

use crate::metadata::Rows;
use crate::{Handle, Labels};

pub(crate) const HANDLE_BYTES: usize = 17;

/// One item of a database, which gets one row of scores: a gene, say, or a whole genome.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// What a querier sees in place of the name, under [`Labels::Opaque`].
    pub handle: Handle,
    /// The owner's name for it. No other entry of this version has the same.
    pub name: String,
    /// The bit vector that stands for its sequence, and that queries are compared with.
    pub filter: Filter,
}

impl Entry {
    /// What a querier may see of it: its handle or its name.
    pub fn label(&self, labels: Labels) -> String {
        label(labels, self.handle, &self.name)
    }

    /// The bytes that an entry takes in a chunk's file, besides its name.
    pub(crate) fn fixed_bytes(slots: u32) -> usize {
        HANDLE_BYTES + size_of::<u32>() + slots.div_ceil(8) as usize
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let (handle, name_len) = (self.handle.to_string(), self.name.len() as u32);
        [
            handle.as_bytes(),
            &name_len.to_be_bytes(),
            self.name.as_bytes(),
            &self.filter.to_bytes(),
        ]
        .concat()
    }

    /// Reads entries to the end of `input`. Bytes that are no entry give an error of the kind
    /// `InvalidData` or `UnexpectedEof`.
    pub(crate) fn read_all(input: &mut impl BufRead, slots: u32) -> io::Result<Vec<Self>> {
        let (mut entries, mut filter) = (Vec::new(), vec![0; slots.div_ceil(8) as usize]);
        while !input.fill_buf()?.is_empty() {
            let (handle, name) = Self::read_label(input)?;
            input.read_exact(&mut filter)?;
            let handle = str::from_utf8(&handle).ok();
            let handle = handle.and_then(|text| text.parse().ok());
            entries.push(Self {
                handle: handle.ok_or(InvalidData)?,
                name,
                filter: Filter::from_bytes(slots, &filter).ok_or(InvalidData)?,
            });
        }
        Ok(entries)
    }

    /// Reads the next entry as far as its filter: the text of its handle, and its name.
    pub(crate) fn read_label(input: &mut impl Read) -> io::Result<([u8; HANDLE_BYTES], String)> {
        let (mut handle, mut name_len) = ([0; HANDLE_BYTES], [0; 4]);
        input.read_exact(&mut handle)?;
        input.read_exact(&mut name_len)?;
        // Memory grows with the bytes that are there, not with the length that was claimed.
        let mut name = String::new();
        let name_len = u32::from_be_bytes(name_len).into();
        input.take(name_len).read_to_string(&mut name)?;
        Ok((handle, name))
    }
}

pub(crate) fn label(labels: Labels, handle: Handle, name: &str) -> String {
    match labels {
        Labels::Opaque => handle.to_string(),
        Labels::Names => name.into(),
    }
}

/// A batch of a database's entries, which are stored in one file and scored together. They are in
/// the order of their handles, so an entry's place says nothing of which others it resembles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    parameters: Parameters,
    labels: Labels,
    entries: Vec<Entry>,
    hints: Option<Hints>,
    pub(crate) published: Rows,
}

impl Chunk {
    /// Reads a chunk's file to its end, or gives `None` where it proves to be no chunk.
    pub(crate) fn read(
        mut input: impl BufRead,
        parameters: Parameters,
        labels: Labels,
    ) -> io::Result<Option<Self>> {
        let entries = match Entry::read_all(&mut input, parameters.filter_bits()) {
            Err(error) if matches!(error.kind(), InvalidData | UnexpectedEof) => return Ok(None),
            entries => entries?,
        };
        let ordered = entries.is_sorted_by(|a, b| a.handle < b.handle);
        Ok(ordered.then_some(Self {
            parameters,
            labels,
            entries,
            hints: None,
            published: Rows::new(),
        }))
    }

    /// The same entries with other filters, such as
    /// [`Database::sketch_chunk`](crate::Database::sketch_chunk) makes. Gives `None` unless there
    /// is one filter for each entry, of the size that `parameters` says. Any hints are dropped.
    pub fn with_filters(mut self, parameters: Parameters, filters: Vec<Filter>) -> Option<Self> {
        let fits = |filter: &Filter| filter.bits().len() == parameters.filter_bits() as usize;
        if filters.len() != self.entries.len() || !filters.iter().all(fits) {
            return None;
        }
        for (entry, filter) in self.entries.iter_mut().zip(filters) {
            entry.filter = filter;
        }
        (self.parameters, self.hints) = (parameters, None);
        Some(self)
    }

    /// The same entries with their filters' hints, as [`hints_for`](crate::hints_for) makes them.
    /// Gives `None` unless there is one for each section of each entry.
    pub fn with_hints(self, hints: Hints) -> Option<Self> {
        let rows = self.entries.len() * self.parameters.sections().len();
        let hints = Some(Some(hints).filter(|hints| hints.rows() == rows)?);
        Some(Self { hints, ..self })
    }

    /// Its entries' [hints](crate::Hinting), if it was read or made with them.
    pub fn hints(&self) -> Option<&Hints> {
        self.hints.as_ref()
    }

    /// About how many bytes of memory it holds.
    pub fn bytes(&self) -> u64 {
        let entry = |entry: &Entry| {
            size_of::<Entry>() + entry.name.len() + size_of_val(entry.filter.words())
        };
        let hints = self.hints().map_or(0, |hints| hints.as_bytes().len());
        let cells = self.published.iter().flatten();
        let cells: usize = cells.map(|cell| size_of::<String>() + cell.len()).sum();
        (self.entries.iter().map(entry).sum::<usize>() + hints + cells) as u64
    }

    /// The parameters that its filters were made with.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Its entries, in the order of their handles.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// For each entry, its cell under each [published](crate::PublicInfo::published) title, or none if all
    /// are empty. There are no rows if nothing is published.
    pub fn published(&self) -> &[Vec<String>] {
        &self.published
    }

    /// What a querier may see of each entry: its handle or its name.
    pub fn labels(&self) -> impl Iterator<Item = String> {
        self.entries.iter().map(|entry| entry.label(self.labels))
    }
}
