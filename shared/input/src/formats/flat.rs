//! GenBank and EMBL flat files, in which lines of annotation come before each sequence. A record is
//! named by its accession (its id in the archive) and version, as it is in the archive's FASTA.

use super::letters::append_line;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader, SeqRecord};
use crate::text::decode_name;

/// The first line of each file of a GenBank release ends in this, and more titles follow it.
const RELEASE: &[u8] = b"Genetic Sequence Data Bank";

const GENBANK: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: |lines| lines.advance_to(is_locus),
    next: genbank,
};

const EMBL: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: |lines| lines.advance_to_content(),
    next: embl,
};

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    // Titles or an e-mail's head may come first. A note that only quotes such a line has no key after it.
    let keys = ["DEFINITION", "ACCESSION", "VERSION", "FEATURES", "ORIGIN"].map(str::as_bytes);
    let opens = |(line, next): (&[u8], &[u8])| {
        is_locus(line) && keys.iter().any(|key| next.starts_with(key))
    };
    Ok(match start.first() {
        line if is_locus(line) || line.ends_with(RELEASE) => Some(FileContent::Records(&GENBANK)),
        line if line.starts_with(b"ID   ") => Some(FileContent::Records(&EMBL)),
        _ if start.lines().zip(start.lines().skip(1)).any(opens) => {
            Some(FileContent::Records(&GENBANK))
        }
        _ => None,
    })
}

fn is_locus(line: &[u8]) -> bool {
    line.starts_with(b"LOCUS ")
}

/// The word at this index of a line, without a semicolon after it.
fn word(line: &[u8], index: usize) -> Option<String> {
    let mut words = line
        .split(|&byte| byte.is_ascii_whitespace() || byte == b';')
        .filter(|word| !word.is_empty());
    words.nth(index).map(decode_name)
}

/// A key stands at the margin. The same word further in is part of a comment.
fn key_of(lines: &Lines<'_>) -> Option<String> {
    word(lines.current().filter(|_| !lines.is_indented())?, 0)
}

/// The length that a record's first line declares: the number before `bp`, for base pairs.
fn declared_length(line: &[u8]) -> Option<usize> {
    let words = Vec::from_iter((0..).map_while(|index| word(line, index)));
    let is_unit = |word: &str| word.trim_end_matches('.').eq_ignore_ascii_case("bp");
    let [length, _] = words.array_windows().find(|[_, unit]| is_unit(unit))?;
    length.parse().ok()
}

fn genbank(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    if lines.current().is_some_and(|line| line.ends_with(RELEASE)) {
        lines.advance_to(is_locus)?;
    }
    read(lines, "LOCUS", "ORIGIN", |name, key, line| {
        let better = word(line, 1).filter(|word| word != "." && word != "unknown");
        if let ("LOCUS" | "VERSION", Some(better)) = (key, better) {
            *name = better;
        }
    })
}

fn embl(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    read(lines, "ID", "SQ", |name, key, line| {
        if let ("ID", Some(accession)) = (key, word(line, 1)) {
            *name = match (word(line, 2).as_deref(), word(line, 3)) {
                (Some("SV"), Some(version)) => format!("{accession}.{version}"),
                _ => accession,
            };
        }
    })
}

/// Reads from the line `first` to `//`. The sequence follows the line `before_sequence`, and
/// `name_from` sees each line before that with its key.
fn read(
    lines: &mut Lines<'_>,
    first: &str,
    before_sequence: &str,
    name_from: impl Fn(&mut String, &str, &[u8]),
) -> Result<Option<SeqRecord>, ReadError> {
    let Some(opening) = lines.current() else {
        return Ok(None);
    };
    if key_of(lines).as_deref() != Some(first) {
        return Err(lines.error(format!("a record should start here, with {first}")));
    }
    let (start, declared) = (lines.number(), declared_length(opening));
    let (mut name, mut bases) = (String::new(), Vec::new());
    let (mut gaps, mut refers, mut in_sequence) = (0, false, false);
    loop {
        let unended = "this record has no '//' at its end; is the file truncated?";
        let line = lines.current();
        let line = line.ok_or_else(|| lines.error_at(start, unended))?;
        match key_of(lines).as_deref() {
            Some(key) if key == first && lines.number() > start => {
                return Err(lines.error_at(start, unended));
            }
            Some("//") => break,
            Some("CONTIG" | "CO") if !in_sequence => refers = true,
            Some(key) if key == before_sequence => in_sequence = true,
            _ if in_sequence && !line.starts_with(b";") => {
                gaps += line.iter().filter(|byte| b"-.".contains(byte)).count();
                append_line(lines, &mut bases)?;
            }
            Some(key) => name_from(&mut name, key, line),
            None => {}
        }
        lines.advance()?;
    }
    if bases.is_empty() && (refers || declared > Some(gaps)) {
        let reason = "this record only refers to others (CONTIG) or leaves its bases out; download the file with its sequence, as FASTA or as \"GenBank (full)\"";
        return Err(lines.error_at(start, reason));
    } else if declared > Some(bases.len() + gaps) {
        let reason = "this record has fewer bases than its first line says";
        return Err(lines.error_at(start, reason));
    }
    let mut record = SeqRecord::headed(name.as_bytes());

    record.bases = bases;
    lines.advance().map(|()| Some(record))
}
