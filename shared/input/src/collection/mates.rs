//! Joining the files of one sample's reads.
//!
//! A sequencer reads each piece of DNA from both ends, and writes those *mates* to two files. It may
//! also spread a sample over several *lanes*, with two files for each. Samples and replicates are numbered
//! in the same ways, so files that are named as mates must also have reads of the same names.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Component, PathBuf};

use super::groups::{Input, Unit};
use crate::record::{RecordKind, Records};

const ENDINGS: [&str; 8] = ["bgz", "bz2", "fastq", "fq", "gz", "txt", "xz", "zst"];
/// Mates are looked for among so many reads, since trimming may have dropped some from one file.
const FIRST_READS: usize = 50;
const SEPARATORS: [char; 3] = ['_', '.', '-'];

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

/// What a file's name says, as in `sample_L001_R1_001.fastq.gz`.
#[derive(Debug, PartialEq)]
struct Marks {
    sample: String,
    /// The lane, or else 0.
    lane: u32,
    /// Which of the lane's files it is, or else 1.
    part: u32,
    mate: u8,
    /// Whether the mate has an R before its number.
    is_lettered: bool,
}

impl Marks {
    fn of(file: &str) -> Option<Self> {
        let mut stem = file;
        while let Some((start, ending)) = stem.rsplit_once('.')
            && ENDINGS.contains(&ending.to_ascii_lowercase().as_str())
        {
            stem = start;
        }
        // Trim Galore adds the mate's number a second time.
        let trimmed = stem.strip_suffix("_val_1").or(stem.strip_suffix("_val_2"));
        let words = Vec::from_iter(trimmed.unwrap_or(stem).split_inclusive(SEPARATORS));
        let word = |at: usize| words[at].trim_end_matches(SEPARATORS).to_ascii_uppercase();
        let last = |mate: fn(&[u8]) -> Option<u8>| {
            (0..words.len())
                .rev()
                .find_map(|place| Some((place, mate(word(place).as_bytes())?)))
        };

        // In `mouse_R2_1` the first is a replicate, and the last the mate. Trimmomatic adds the P.
        let (at, mate) = last(|word| match word {
            [b'R', digit @ b'1'..=b'9'] | [b'R', b'E', b'A', b'D', digit @ b'1'..=b'9'] => {
                Some(digit - b'0')
            }
            [digit @ b'1'..=b'9'] | [digit @ b'1'..=b'2', b'P'] => Some(digit - b'0'),
            _ => None,
        })?;
        let is_lettered = word(at).starts_with('R');
        let lane = last(|word| matches!(word, [b'L', b'0', b'0', b'1'..=b'9']).then_some(0));
        // Beside a bare number, as in `plate_1_003`, a later one may well be a sample's.
        let lane = lane
            .map(|(place, _)| place)
            .filter(|&place| is_lettered || place < at);
        let is_part = |&place: &usize| {
            is_lettered
                && place < words.len()
                && matches!(word(place).as_bytes(), [b'0', b'0'..=b'9', b'0'..=b'9'])
        };
        // With nothing before it, that is the sample's name.
        let parts = [
            lane.filter(|&place| place > 0),
            Some(at + 1).filter(is_part),
        ];
        let number = |place: Option<usize>| word(place?).trim_start_matches('L').parse().ok();

        let is_kept = |&place: &usize| place != at && !parts.contains(&Some(place));
        let sample = String::from_iter((0..words.len()).filter(is_kept).map(|place| words[place]));
        Some(Self {
            sample: sample.trim_end_matches(SEPARATORS).to_owned() + trimmed.map_or("", |_| "_val"),
            lane: number(parts[0]).unwrap_or(0),
            part: number(parts[1]).unwrap_or(1),
            mate,
            is_lettered,
        })
    }
}

/// The units that these files make, each at the place of its first. And the sets of files that are
/// named as mates, but are not.
pub(super) fn join<'a>(
    inputs: impl Iterator<Item = &'a Input>,
) -> (Vec<Unit<'a>>, Vec<Vec<&'a Input>>) {
    let (mut units, mut apart) = (BTreeMap::new(), BTreeMap::new());
    let mut by_sample = HashMap::<_, Vec<_>>::new();
    for (place, input) in inputs.enumerate() {
        let is_fastq = input.reader.kind == RecordKind::Reads;
        let Some(marks) = is_fastq.then(|| Marks::of(&input.source.name())).flatten() else {
            units.insert(place, Unit::of_file(input));
            continue;
        };
        let sample = input.source.path.with_file_name(&marks.sample);
        let parts = sample
            .components()
            .filter(|&part| part != Component::CurDir);
        let key = (PathBuf::from_iter(parts), marks.is_lettered);
        let files = by_sample.entry(key).or_default();
        files.push((place, input, marks));
    }
    for ((sample, _), mut files) in by_sample {
        let place = files[0].0;
        files.sort_by_key(|(.., marks)| (marks.lane, marks.part, marks.mate));
        let inputs = Vec::from_iter(files.iter().map(|&(_, input, _)| input));
        // A third shows that the numbers are those of samples or replicates.
        let are_named_so = files.len() > 1 && files.iter().all(|(.., marks)| marks.mate <= 2);
        if are_named_so && files.array_windows().all(belong_together) {
            let path = Some(sample).filter(|path| path.file_name().is_some());
            units.insert(place, Unit::new(inputs, path.unwrap_or("reads".into())));
        } else {
            for (place, input, _) in files {
                units.insert(place, Unit::of_file(input));
            }
            apart.extend(are_named_so.then_some((place, inputs)));
        }
    }
    (units.into_values().collect(), apart.into_values().collect())
}

/// No file may be there twice, since its errors would then be seen twice. And a lane's parts count up by one.
fn belong_together([(_, first, a), (_, second, b)]: &[(usize, &Input, Marks); 2]) -> bool {
    let share_a_read = || !first_names(first, '1').is_disjoint(&first_names(second, '2'));
    match (a.lane == b.lane, a.part == b.part) {
        (true, true) => a.mate != b.mate && share_a_read(),
        (true, false) => a.part + 1 == b.part,
        (false, _) => true,
    }
}

/// The names of a file's first reads, as they are and without the mate's number after them, as in `read7/1`.
/// A name with just one number, such as `7` or `read7`, only counts the reads. Any two files may have it, so it is left out.
/// A fault in the file shows when it is read in full.
fn first_names(input: &Input, mate: char) -> HashSet<String> {
    let mut records = Records::open(&input.source, input.reader, &|_| ()).ok();
    let names = std::iter::from_fn(|| {
        let record = records.as_mut()?.next().ok()??;
        let (name, header) = (record.name()?, record.word_and_header()?.1);
        // Illumina writes the mate's number after a space, as in `7 1:N:0`.
        Some(match header.split(u8::is_ascii_whitespace).nth(1) {
            Some([mate @ (b'1' | b'2'), b':', ..]) => format!("{name}/{}", char::from(*mate)),
            _ => name,
        })
    });
    let numbers = |name: &str| {
        let parts = name.split(|c: char| !c.is_ascii_digit());
        parts.filter(|digits| !digits.is_empty()).count()
    };
    let forms = |name: String| {
        // In `SRR1.1` the number is the read's, and both files have that very name.
        let stem = name.strip_suffix(mate).and_then(|rest| {
            rest.trim_end_matches('R')
                .strip_suffix(['/', '.', '_', ':'])
        });
        [stem.map(String::from), Some(name)]
    };
    let may_be_its = |name: &String| mate == '1' || !name.ends_with("/1");
    names
        .take(FIRST_READS)
        .filter(|name| numbers(name) > 1 && may_be_its(name))
        .flat_map(forms)
        .flatten()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_give_their_sample_and_mate() {
        for (file, sample, place) in [
            ("s_R1.fq", "s", (0, 1, 1)),
            ("i-2_S3_L004_R2_003.fastq.gz", "i-2_S3", (4, 3, 2)),
            ("SRR1_2.FASTQ", "SRR1", (0, 1, 2)),
            ("iso_1_2.fq.zst", "iso_1", (0, 1, 2)),
            ("s.r1.trimmed.fq", "s.trimmed", (0, 1, 1)),
            ("s_R2_val_2.fq.gz", "s_val", (0, 1, 2)),
            ("s_1P.fq", "s", (0, 1, 1)),
            ("iso_1_L003.fq", "iso_L003", (0, 1, 1)),
            ("plate_1_003.fq", "plate_003", (0, 1, 1)),
            ("mouse_R2_1.fq", "mouse_R2", (0, 1, 1)),
            ("worm_L2_R1.fq", "worm_L2", (0, 1, 1)),
            ("L002_R1.fq", "L002", (0, 1, 1)),
            ("R1.fq", "", (0, 1, 1)),
        ] {
            let marks = Marks::of(file).unwrap();
            assert_eq!(marks.sample, sample);
            assert_eq!((marks.lane, marks.part, marks.mate), place, "{file}");
        }
        assert_eq!(
            ["barcode01.fq", "s_12.fq", "line_L001.fq"].map(Marks::of),
            [None, None, None]
        );
    }
}
