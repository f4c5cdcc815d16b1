//! A sequence with no header, as it is pasted from a page: perhaps with position numbers and spaces.

use sigdb_sketch::bases::{clean, is_protein};

use super::labels::{self, Suspicion};
use super::letters::{append_line, is_number, words};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader, SeqRecord};

const BARE: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: |lines| lines.advance_to(|line| !is_preamble(line) || is_number(line)),
    next: read,
};

const WAY_OUT: &str = "give each sequence a '>' header with its name, as FASTA has";

/// The four bases, IUPAC's codes for uncertain ones, and X for one that was blanked out.
const CODES: &[u8] = b"ACGTNRYKMSWBDHVX";

fn letters(line: &[u8]) -> impl Iterator<Item = u8> {
    line.iter().copied().filter_map(clean)
}

/// Whether it is a comment, a ruler of positions, or GenBank's word for the start of a sequence.
fn is_preamble(line: &[u8]) -> bool {
    let is_ruler = line.iter().all(|byte| b"0123456789 \t-.".contains(byte));
    is_ruler || line == b"ORIGIN" || matches!(line, [b';' | b'#', ..])
}

/// It goes by whether the first line with letters is DNA, protein or prose.
pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let mut lines = start.cursor();
    lines.advance_to(|line| !is_preamble(line))?;
    let line = lines.current().unwrap_or_default();
    let line = &line[..line.len().min(10_000)];
    let found = Vec::from_iter(letters(line));
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b" \t-.*?~".contains(byte);
    let plain = line.iter().all(is_plain);
    let bases = letters(line)
        .filter(|letter| b"ACGTNX".contains(letter))
        .count();
    let long_words = 20 * words(line).filter(|word| word.len() >= 10).count() > found.len();

    if plain && found.iter().all(|letter| CODES.contains(letter)) && 10 * bases > 9 * found.len() {
        Ok((!labels::has_label(line, true)).then_some(FileContent::Records(&BARE)))
    } else if plain
        && !line.contains(&b'.')
        && found.len() >= 20
        && (long_words || found.len() == line.len())
        && is_protein(&found)
    {
        Ok(Some(FileContent::Unusable(
            lines.protein_at(lines.number()),
        )))
    } else {
        Ok(None)
    }
}

/// The position numbers of one kind, such as those at the start of lines. In a single sequence they keep
/// step with its bases. If they don't, they are labels or counts in a table, or a line is missing.
#[derive(Default)]
struct Positions {
    offset: Option<i64>,
}

impl Positions {
    fn check(
        &mut self,
        lines: &Lines<'_>,
        word: Option<&[u8]>,
        bases: usize,
    ) -> Result<(), ReadError> {
        let Some(number) = word.and_then(labels::position) else {
            return Ok(());
        };
        let offset = i64::from(number) - bases as i64;
        match *self.offset.get_or_insert(offset) == offset {
            true => Ok(()),
            false => Err(lines.error(format!(
                "position {number} doesn't follow from the bases before it; {WAY_OUT}"
            ))),
        }
    }
}

/// The rest of the file is one record, which has the file's name.
fn read(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    let (mut record, mut suspicion) = (SeqRecord::default(), Suspicion::default());
    let [mut leading, mut trailing, mut alone] = <[Positions; 3]>::default();
    let mut width = 0;
    while let Some(line) = lines.current() {
        let mut words = line.split(u8::is_ascii_whitespace);
        let (first, last) = (words.next(), words.next_back());
        if line == b"//"
            || line.starts_with(b";")
            || (record.bases.is_empty() && is_preamble(line) && !is_number(line))
        {
            // Neither GenBank's marks nor comments have bases.
        } else if letters(line).next().is_none() {
            alone.check(lines, first.filter(|_| last.is_none()), record.bases.len())?;
            append_line(lines, &mut record.bases)?;
        } else {
            leading.check(lines, first, record.bases.len())?;
            // With no header to vouch for it, stray text must not pass for ambiguous bases.
            if let Some(stray) = letters(line).find(|letter| !CODES.contains(letter)) {
                return Err(lines.error(format!(
                    "'{}' is no base, and a sequence with no header may have only bases",
                    char::from(stray)
                )));
            } else if suspicion.add(line)
                || (!line.iter().all(u8::is_ascii_alphabetic)
                    && labels::has_label(line, record.bases.is_empty()))
            {
                return Err(lines.error(format!("this line seems to have a label; {WAY_OUT}")));
            }
            let before = record.bases.len();
            append_line(lines, &mut record.bases)?;
            // A short last line may end in the position that a full one would.
            width = width.max(record.bases.len() - before);
            let ending = trailing.check(lines, last, record.bases.len());
            ending.or_else(|_| trailing.check(lines, last, before + width))?;
        }
        lines.advance()?;
    }
    Ok(Some(record).filter(|record| !record.bases.is_empty()))
}
