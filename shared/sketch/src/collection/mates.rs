//! Joining the files of one sample's reads.
//!
//! A sequencer reads each piece of DNA from both ends, and writes those *mates* to two files. It may
//! also spread a sample over several *lanes*, with two files for each. Only their names tie them together.

use std::collections::{BTreeSet, HashMap};
use std::path::{Component, PathBuf};

use super::Input;
use super::units::Unit;
use crate::read::{Kind, Records};

const ENDINGS: [&str; 8] = ["bgz", "bz2", "fastq", "fq", "gz", "txt", "xz", "zst"];
const SEPARATORS: [char; 3] = ['_', '.', '-'];

/// What a file's name says, as in `sample_L001_R1_001.fastq.gz`.
#[derive(Debug, PartialEq)]
struct Marks {
    sample: String,
    /// The lane and the number of the part, as they are written.
    part: String,
    mate: Option<u8>,
    /// Whether the mate is a number with no R, as in `s_1.fastq`. Samples are numbered so too.
    is_bare: bool,
}

impl Marks {
    fn of(file: &str) -> Option<Self> {
        let mut stem = file;
        while let Some((start, ending)) = stem.rsplit_once('.')
            && ENDINGS
                .iter()
                .any(|known| known.eq_ignore_ascii_case(ending))
        {
            stem = start;
        }
        // Trim Galore adds the mate's number a second time.
        let trimmed = stem.strip_suffix("_val_1").or(stem.strip_suffix("_val_2"));
        let words = Vec::from_iter(trimmed.unwrap_or(stem).split_inclusive(SEPARATORS));
        let word = |place: usize| {
            words[place]
                .trim_end_matches(SEPARATORS)
                .to_ascii_uppercase()
        };
        let last = |mate: fn(&[u8]) -> Option<u8>| {
            (0..words.len())
                .rev()
                .find_map(|place| Some((place, mate(word(place).as_bytes())?)))
        };

        let lettered = last(|word| match word {
            [b'R', digit @ b'1'..=b'9'] | [b'R', b'E', b'A', b'D', digit @ b'1'..=b'9'] => {
                Some(digit - b'0')
            }
            _ => None,
        });
        // Trimmomatic adds a P for reads that are still paired.
        let mate = lettered.or(last(|word| match word {
            [digit @ b'1'..=b'9'] | [digit @ b'1'..=b'2', b'P'] => Some(digit - b'0'),
            _ => None,
        }));
        let lane = last(|word| matches!(word, [b'L', b'0', b'0', b'1'..=b'9']).then_some(0));
        // A bare number before the lane belongs to the sample's name.
        let mate =
            mate.filter(|mate| lettered.is_some() || lane.is_none_or(|lane| lane.0 < mate.0));
        let next = mate.max(lane)?.0 + 1;
        let is_part = |&place: &usize| {
            place < words.len()
                && matches!(word(place).as_bytes(), [b'0', b'0'..=b'9', b'0'..=b'9'])
        };
        let parts = [lane.map(|(place, _)| place), Some(next).filter(is_part)];

        let is_kept = |place: &usize| {
            !parts.contains(&Some(*place)) && mate.is_none_or(|mate| mate.0 != *place)
        };
        let sample = String::from_iter((0..words.len()).filter(is_kept).map(|place| words[place]));
        Some(Self {
            sample: sample.trim_end_matches(SEPARATORS).to_owned() + trimmed.map_or("", |_| "_val"),
            part: parts.into_iter().flatten().map(word).collect(),
            mate: mate.map(|(_, mate)| mate),
            is_bare: lettered.is_none(),
        })
    }
}

/// The units that these files make, each at the place of its first. And the sets of files that are
/// named as mates, but are not.
pub(super) fn join<'a>(
    inputs: impl Iterator<Item = &'a Input>,
) -> (Vec<Unit<'a>>, Vec<Vec<&'a Input>>) {
    let (mut units, mut apart, mut by_sample) =
        (Vec::new(), Vec::new(), HashMap::<_, Vec<_>>::new());
    for (place, input) in inputs.enumerate() {
        let (path, is_fastq) = (&input.source.path, input.reader.kind == Kind::Reads);
        match is_fastq.then(|| Marks::of(&input.source.name())).flatten() {
            Some(marks) => {
                let sample = path.with_file_name(&marks.sample);
                let sample = PathBuf::from_iter(
                    sample
                        .components()
                        .filter(|&part| part != Component::CurDir),
                );
                by_sample
                    .entry((sample, marks.is_bare))
                    .or_default()
                    .push((place, input, marks));
            }
            None => units.push((place, Unit::of_file(input))),
        }
    }
    for ((sample, _), mut files) in by_sample {
        let place = files[0].0;
        files.sort_by(|(.., a), (.., b)| (&a.part, a.mate).cmp(&(&b.part, b.mate)));
        let inputs = Vec::from_iter(files.iter().map(|&(_, input, _)| input));
        // A third shows that the numbers are those of samples or replicates.
        let are_named_so = files.len() > 1 && files.iter().all(|(.., marks)| marks.mate <= Some(2));
        if are_named_so && belong_together(&files) {
            let path = Some(sample).filter(|path| path.file_name().is_some());
            units.push((place, Unit::new(inputs, path.unwrap_or("reads".into()))));
        } else {
            units.extend(
                files
                    .iter()
                    .map(|&(place, input, _)| (place, Unit::of_file(input))),
            );
            apart.extend(are_named_so.then_some((place, inputs)));
        }
    }
    (in_order(units), in_order(apart))
}

fn in_order<T>(mut placed: Vec<(usize, T)>) -> Vec<T> {
    placed.sort_by_key(|&(place, _)| place);
    placed.into_iter().map(|(_, item)| item).collect()
}

/// No file may be there twice, since its errors would then be seen twice. And where the names alone
/// leave doubt, mates must start with reads of the same name.
fn belong_together(files: &[(usize, &Input, Marks)]) -> bool {
    let distinct = BTreeSet::from_iter(files.iter().map(|(.., marks)| (&marks.part, marks.mate)));
    let are_mates = |[(_, first, a), (_, second, b)]: &[(usize, &Input, Marks); 2]| {
        !a.is_bare
            || a.part != b.part
            || first_read(first, '1').is_some_and(|name| {
                first_read(second, '2').is_some_and(|other| name.0 == other.0 || name.1 == other.1)
            })
    };
    distinct.len() == files.len() && files.array_windows().all(are_mates)
}

/// The name of a file's first read, as it is and without the mate's number after it, as in `read/1`.
fn first_read(input: &Input, mate: char) -> Option<(String, String)> {
    let record = Records::open(&input.source, input.reader, &|_| ())
        .ok()?
        .next()
        .ok()??;
    let name = record.name()?;
    let stem = name
        .strip_suffix(mate)
        .and_then(|rest| rest.strip_suffix(['/', '.', '_']));
    Some((name.clone(), stem.unwrap_or(&name).to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_give_their_sample_and_mate() {
        for (file, sample, part, mate) in [
            ("s_R1.fq", "s", "", Some(1)),
            (
                "iso-2_S3_L002_R2_001.fastq.gz",
                "iso-2_S3",
                "L002001",
                Some(2),
            ),
            ("SRR1_2.FASTQ", "SRR1", "", Some(2)),
            ("iso_1_2.fq.zst", "iso_1", "", Some(2)),
            ("s.r1.trimmed.fq", "s.trimmed", "", Some(1)),
            ("s_R2_val_2.fq.gz", "s_val", "", Some(2)),
            ("s_1P.fq", "s", "", Some(1)),
            ("iso_1_L003.fq", "iso_1", "L003", None),
            ("worm_L2_R1.fq", "worm_L2", "", Some(1)),
            ("R1.fq", "", "", Some(1)),
        ] {
            let marks = Marks::of(file).unwrap();
            assert_eq!(
                (&*marks.sample, &*marks.part, marks.mate),
                (sample, part, mate),
                "{file}"
            );
        }
        assert_eq!(
            ["barcode01.fq", "s_12.fq", "SRR1.fq"].map(Marks::of),
            [None, None, None]
        );
    }
}
