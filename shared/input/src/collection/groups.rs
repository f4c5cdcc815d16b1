//! Which files of records are read together, and what they are called.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::file::Source;
use crate::record::{RecordKind, RecordReader};
use crate::spelling::gist;
use crate::text::decode_name;

/// A file of records.
pub(crate) struct Input {
    pub(crate) source: Source,
    pub(crate) reader: &'static RecordReader,
}

/// One file of records, or several that hold one sample's reads.
pub(crate) struct Unit<'a> {
    pub(crate) inputs: Vec<&'a Input>,
    /// The file's, or for several their folder and then the sample's name.
    path: PathBuf,
    /// How many parts from the end of `path` make its name.
    name_parts: usize,
    /// The last parts of its path: one, unless more are needed to tell it from another.
    pub(crate) name: String,
}

fn last_parts(path: &Path, parts: usize) -> String {
    let mut parts = Vec::from_iter(path.iter().rev().take(parts));
    parts.reverse();
    decode_name(PathBuf::from_iter(parts).as_os_str().as_encoded_bytes())
}

impl<'a> Unit<'a> {
    pub(super) fn new(inputs: Vec<&'a Input>, path: PathBuf) -> Self {
        let (name, name_parts) = match inputs[0].source.is_named {
            true => (path.display().to_string(), path.iter().count()),
            false => (last_parts(&path, 1), 1),
        };
        Self {
            inputs,
            name,
            name_parts,
            path,
        }
    }

    pub(super) fn of_file(input: &'a Input) -> Self {
        Self::new(vec![input], input.source.path.clone())
    }

    /// Its first file.
    pub(super) fn source(&self) -> &Source {
        &self.inputs[0].source
    }

    pub(crate) fn holds_reads(&self) -> bool {
        self.inputs[0].reader.kind != RecordKind::Sequences
    }

    /// As [`Self::longer_name`], but with as many parts as it takes to name a sample, as in `iso1/spades/contigs.fa`.
    pub(crate) fn name_with_folder(&self) -> Option<String> {
        let parts = self.name_parts + 1..=self.path.iter().count();
        parts
            .map(|parts| last_parts(&self.path, parts))
            .find(|name| gist(name).is_some())
    }

    /// Its name with one more part of its path, if that has one.
    fn longer_name(&self) -> Option<String> {
        Some(last_parts(&self.path, self.name_parts + 1)).filter(|longer| *longer != self.name)
    }
}

/// Gives units that share a name as much of their paths as sets them apart. A file doesn't lose its name
/// to an archive's member, which may only be a backup of it.
pub(super) fn tell_apart(units: &mut [Unit<'_>]) {
    for members in [false, true] {
        while lengthen(units, members) {}
    }
}

/// Adds a part to each name that several paths have, and gives whether any grew. Either the names of
/// `members` grow, or else those of the other files, and members then don't count.
fn lengthen(units: &mut [Unit<'_>], members: bool) -> bool {
    let (mut first_paths, mut shared) = (HashMap::new(), HashSet::new());
    for unit in &*units {
        let counts = unit.source().len > 0 && (members || !unit.source().is_member);
        if counts && *first_paths.entry(&unit.name).or_insert(&unit.path) != &unit.path {
            shared.insert(unit.name.clone());
        }
    }
    let mut grew = false;
    for unit in units {
        let may_grow = unit.source().is_member == members && shared.contains(&unit.name);
        if may_grow && let Some(longer) = unit.longer_name() {
            (unit.name, unit.name_parts, grew) = (longer, unit.name_parts + 1, true);
        }
    }
    grew
}
