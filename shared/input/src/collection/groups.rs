//! Which files of records are read together, and what they are called.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::file::Source;
use crate::record::{Kind, Reader};
use crate::text::decode_name;

/// A file of records.
pub(crate) struct Input {
    pub(crate) source: Source,
    pub(crate) reader: &'static Reader,
    /// Whether it was found in a folder or an archive, and not named itself.
    pub(crate) in_folder: bool,
}

impl Input {
    /// Whether it is reads as pipelines leave them beside their assemblies: in SAM, in BAM or packed away.
    pub(super) fn is_by_product(&self) -> bool {
        match self.reader.kind {
            Kind::Sequences => false,
            Kind::Reads => self.source.is_member,
            Kind::Alignments => self.in_folder,
        }
    }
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

    pub(crate) fn holds_reads(&self) -> bool {
        self.inputs[0].reader.kind != Kind::Sequences
    }

    /// Its name with one more part of its path, if that has one.
    pub(crate) fn longer_name(&self) -> Option<String> {
        Some(last_parts(&self.path, self.name_parts + 1)).filter(|longer| *longer != self.name)
    }
}

/// Gives units that share a name as much of their paths as sets them apart. A file doesn't lose its name
/// to an archive's member, which may only be a backup of it.
pub(super) fn tell_apart(units: &mut [Unit<'_>]) {
    let is_member = |unit: &Unit<'_>| unit.inputs[0].source.is_member;
    lengthen(units, |unit| !is_member(unit), |unit| !is_member(unit));
    lengthen(units, |_| true, is_member);
}

/// Lengthens the names that `may_grow`, while several paths that `count` have them.
fn lengthen(
    units: &mut [Unit<'_>],
    counts: impl Fn(&Unit<'_>) -> bool,
    may_grow: impl Fn(&Unit<'_>) -> bool,
) {
    while units.iter().any(&may_grow) {
        let mut paths = HashMap::<_, HashSet<_>>::new();
        for unit in units
            .iter()
            .filter(|unit| counts(unit) && unit.inputs[0].source.len > 0)
        {
            paths.entry(&unit.name).or_default().insert(&unit.path);
        }
        let is_shared =
            |unit: &Unit<'_>| paths.get(&unit.name).is_some_and(|paths| paths.len() > 1);
        let longer = |unit: &Unit<'_>| {
            (may_grow(unit) && is_shared(unit))
                .then(|| unit.longer_name())
                .flatten()
        };
        let longer = Vec::from_iter(units.iter().map(longer));
        if longer.iter().all(Option::is_none) {
            return;
        }
        for (unit, longer) in units.iter_mut().zip(longer) {
            if let Some(longer) = longer {
                (unit.name, unit.name_parts) = (longer, unit.name_parts + 1);
            }
        }
    }
}
