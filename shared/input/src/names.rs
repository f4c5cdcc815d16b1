//! Names that tell the user which sample an entry is.
//!
//! A record is called by the first word of its header. Where that doesn't set it apart from others in
//! its file, it gets the whole header. Where other files have that word too, it gets its file's name in
//! front. So all names must be seen before any is given.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::iter::zip;

use sigdb_sketch::Sketch;

use crate::text::decode_name;

/// A header is cut to so many characters. Some list thousands of identical sequences.
const LONGEST_HEADER: usize = 200;

/// What a record, a signature or a table's row could be called by.
pub(crate) struct Label<'a> {
    pub(crate) file: &'a str,
    pub(crate) word: &'a [u8],
    pub(crate) header: &'a [u8],
    /// For a signature, its sketch's k and `scaled`. One sequence's sketches are no namesakes.
    ///
    /// Signatures' files often have checksums for names. So all count as one file for the rule on
    /// headers, and `file`, the one that each was made from, is used only where headers are the same.
    pub(crate) sketch: Option<(u64, u64)>,
}

/// What an entry is called.
pub(crate) struct EntryName {
    pub(crate) text: String,
    /// What it could be called if a database has that name already.
    pub(crate) longer: Option<String>,
    pub(crate) is_header: bool,
}

impl EntryName {
    pub(crate) fn given_to(self, mut sketch: Sketch) -> Sketch {
        (sketch.name, sketch.longer_name) = (self.text, self.longer);
        sketch.is_named_by_header = self.is_header;
        sketch
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Label<'a> {
    pub(crate) fn of_row(file: &'a str, sample: &'a str) -> Self {
        let name = sample.as_bytes();
        Self {
            file,
            word: name,
            header: name,
            sketch: None,
        }
    }

    /// Labels with the same first key are told apart by their headers, and with the same second by their
    /// files. Hashes take less memory than the text.
    fn keys(&self) -> [u64; 2] {
        match self.sketch {
            Some(sketch) => [hash((0, self.word)), hash((1, self.header, sketch))],
            None => [hash((2, self.file, self.word)), hash((3, self.word))],
        }
    }
}

/// The labels that have been seen so far.
#[derive(Default)]
pub(crate) struct Roll {
    /// For each key, the hash of the header or the file that it first came with.
    first: HashMap<u64, u64>,
    pub(crate) clashes: Clashes,
}

/// The keys that came with several headers, or with several files.
#[derive(Default)]
pub(crate) struct Clashes(HashSet<u64>);

impl Roll {
    /// With `one_file`, it is known that no other file has labels, which halves the memory.
    pub(crate) fn add(&mut self, label: &Label<'_>, one_file: bool) {
        let values = [hash(label.header), hash(label.file)];
        for (key, value) in zip(label.keys(), values).take(if one_file { 1 } else { 2 }) {
            if *self.first.entry(key).or_insert(value) != value {
                self.clashes.0.insert(key);
            }
        }
    }
}

impl Clashes {
    /// With `with_file`, the file's name goes in front whether or not that is needed.
    pub(crate) fn name(&self, label: &Label<'_>, with_file: bool) -> EntryName {
        let [by_header, by_file] = label.keys().map(|key| self.0.contains(&key));
        let is_header = by_header && label.header != label.word;
        let mut own = decode_name(label.word);
        if is_header {
            let (header, room) = (decode_name(label.header), LONGEST_HEADER.max(own.len()));
            let spaced = Vec::from_iter(header.split_whitespace()).join(" ");
            own = spaced.chars().take(room).collect();
        }
        let with_its_file = format!("{}:{own}", label.file);
        let (text, longer) = match with_file || by_file {
            true => (with_its_file, None),
            false => (own, Some(with_its_file)),
        };
        EntryName {
            text,
            longer,
            is_header,
        }
    }
}
