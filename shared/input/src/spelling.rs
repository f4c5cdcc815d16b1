//! The ways in which one entry's name may be spelt: in a spreadsheet, or when its file comes again.

use std::iter::successors;

/// The endings of files that are meant to hold DNA, and the others that such a file may have.
const DNA_ENDINGS: &str = "bam embl fa fas fasta fastq fna fq fsa gb gbff gbk sam sig";
const COMPRESSED_ENDINGS: &str = "bgz bz2 gz xz zst";
const OTHER_ENDINGS: &str = "gfa gff gff3 seq txt";
/// What assemblers call their files and folders, or add to a sample's name.
const ASSEMBLERS_WORDS: [&str; 9] = [
    "assembly",
    "contigs",
    "flye",
    "genomic",
    "scaffolds",
    "shovill",
    "skesa",
    "spades",
    "unicycler",
];
/// How NCBI's accessions start. A version, and for a file the assembly's name, follow the number.
const ACCESSIONS: [&str; 4] = ["gca", "gcf", "nc", "nz"];

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn without<'a>(endings: &str, name: &'a str) -> Option<&'a str> {
    let (start, ending) = name.rsplit_once('.')?;
    let is_known = endings
        .split(' ')
        .any(|known| known.eq_ignore_ascii_case(ending));
    (is_known && !start.is_empty()).then_some(start)
}

fn without_ending(name: &str) -> Option<&str> {
    let all = [DNA_ENDINGS, COMPRESSED_ENDINGS, OTHER_ENDINGS];
    all.iter().find_map(|endings| without(endings, name))
}

/// Whether a file's name says that it holds DNA, as `a.fasta` and `a.fq.gz` do.
pub(crate) fn promises_dna(name: &str) -> bool {
    without(
        DNA_ENDINGS,
        without(COMPRESSED_ENDINGS, name).unwrap_or(name),
    )
    .is_some()
}

/// The record, the first base and the last of the window that an entry with this name is, as in `chromosome:1-10000`.
pub fn window_of(name: &str) -> Option<(&str, usize, usize)> {
    let (record, range) = name.rsplit_once(':')?;
    let (first, last) = range.split_once('-')?;
    Some((record, first.parse().ok()?, last.parse().ok()?))
}

fn without_range(name: &str) -> &str {
    window_of(name).map_or(name, |(record, ..)| record)
}

/// The file and the record of a name such as `draft.fa:contig_1`.
fn file_and_record(name: &str) -> Option<(&str, &str)> {
    let parts = name.split_once(':');
    parts.filter(|(file, _)| without_ending(file).is_some())
}

/// Whether this is the name of a file of sequences.
pub fn is_file_name(name: &str) -> bool {
    let name = whole_of(name);
    without_ending(name).is_some()
}

/// What an entry is a part of: a window's record, or that record's file. Any other entry is its own whole.
pub(crate) fn whole_of(name: &str) -> &str {
    let record = without_range(name);
    file_and_record(record).map_or(record, |(file, _)| file)
}

/// The exact spellings, the closest first: the name, the wholes that it is a part of, and a file without each of its
/// endings. If it may be a record's header, its first word comes last, unless that only counts a draft's contigs.
pub(crate) fn spellings(name: &str, may_be_header: bool) -> impl Iterator<Item = &str> {
    let part = without_range(name);
    let record = file_and_record(part).map_or(part, |(_, record)| record);
    let word = record.split(' ').next();
    let word =
        word.filter(|word| may_be_header && !is_number(word) && without_ending(record).is_none());
    let wholes = successors(Some(whole_of(name)), |name| without_ending(name));
    [name, part].into_iter().chain(wholes).chain(word)
}

/// What is left of a name without what people and programs vary: its case, punctuation and leading zeros, a file's folders
/// and endings, an accession's version, and what an assembler or an Illumina sequencer adds. `iso1/contigs.fa` goes by its
/// folder, and of `contigs.fa` nothing is left.
pub fn gist(name: &str) -> Option<String> {
    // Any other slash is part of the name, as in `H23/0412`.
    let is_path = without_ending(name).is_some();
    name.rsplit(|c| is_path && matches!(c, '/' | '\\'))
        .find_map(|part| {
            let stem = successors(Some(part), |name| without_ending(name)).last()?;
            let stem = stem.to_lowercase();
            let words = stem.split(|c: char| !c.is_alphanumeric());
            let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
            let is_numbered = |word: &str, letter| word.strip_prefix(letter).is_some_and(is_number);
            let mut words = &words[..];
            loop {
                words = match words {
                    [kind, _, _, ..]
                        if ACCESSIONS.contains(kind)
                            && stem.contains('.')
                            && words[1].len() > 5 =>
                    {
                        &words[..2]
                    }
                    [start @ .., last] if ASSEMBLERS_WORDS.contains(last) => start,
                    [start @ .., sample, lane]
                        if is_numbered(sample, 's')
                            && is_numbered(lane, 'l')
                            && lane.len() == 4 =>
                    {
                        start
                    }
                    _ => break,
                };
            }
            let runs = words.iter().flat_map(|word| {
                word.as_bytes()
                    .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
            });
            let unpadded = runs.map(|run| {
                String::from_utf8_lossy(run)
                    .trim_start_matches('0')
                    .to_owned()
            });
            (!words.is_empty()).then(|| Vec::from_iter(unpadded).join(" "))
        })
}
