//! Which files of records are read together, and what they are called.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::{Collection, Input, Split, mates};
use crate::read::Kind;
use crate::text::decode_name;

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

/// Files whose names say that they hold one sample's reads, such as `s_R1.fastq` and `s_R2.fastq`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Mates {
    /// The name of the sample that they are read as. There is none if they are read apart after all,
    /// because their reads' names or their numbers don't fit.
    pub sample: Option<String>,
    /// The files.
    pub files: Vec<PathBuf>,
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
fn tell_apart(units: &mut [Unit<'_>]) {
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

impl Collection {
    /// Whether entries are whole files, and not records or windows.
    pub(crate) fn is_by_file(&self) -> bool {
        self.split == Split::File && self.window.is_none()
    }

    /// Its units, in order. Those `for_loci` leave out the [by-products](Self::by_products).
    pub(crate) fn units(&self, for_loci: bool) -> Vec<Unit<'_>> {
        let left_out = for_loci && self.by_products().next().is_some();
        let inputs = self
            .sources
            .iter()
            .filter(|input| !(left_out && input.is_by_product()));
        let mut units = match self.is_by_file() {
            true => mates::join(inputs).0,
            false => inputs.map(Unit::of_file).collect(),
        };
        tell_apart(&mut units);
        units
    }

    /// The files that are named as mates or lanes of one sample. There are none unless each file is
    /// to be one entry.
    pub fn mates(&self) -> Vec<Mates> {
        if !self.is_by_file() {
            return Vec::new();
        }
        let (mut units, apart) = mates::join(self.sources.iter());
        tell_apart(&mut units);
        let joined = units.into_iter().filter(|unit| unit.inputs.len() > 1);
        let all = joined
            .map(|unit| (Some(unit.name), unit.inputs))
            .chain(apart.into_iter().map(|inputs| (None, inputs)));
        all.map(|(sample, inputs)| Mates {
            sample,
            files: inputs
                .iter()
                .map(|input| input.source.path.clone())
                .collect(),
        })
        .collect()
    }
}
