//! A sequence with no header, as it is pasted from a page: perhaps with position numbers and spaces.

use super::letters::{append_line, clean, is_protein};
use super::{Content, Kind, Lines, ReadError, Reader, Record, Start};

const BARE: Reader = Reader {
    kind: Kind::Sequences,
    begin: |lines| lines.advance_to(|line| !is_preamble(line)),
    next: read,
};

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
pub(super) fn recognise(start: &Start<'_>) -> Result<Option<Content>, ReadError> {
    let mut lines = start.cursor();
    (BARE.begin)(&mut lines)?;
    let line = lines.current().unwrap_or_default();
    let line = &line[..line.len().min(10_000)];
    let found = Vec::from_iter(letters(line));
    let plain = line
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || b" \t-.*?~".contains(byte));
    let bases = found
        .iter()
        .filter(|letter| b"ACGTNX".contains(letter))
        .count();
    let long_words = line
        .split(u8::is_ascii_whitespace)
        .filter(|word| word.len() >= 10)
        .count()
        * 20
        > found.len();

    if plain && found.iter().all(|letter| CODES.contains(letter)) && 10 * bases > 9 * found.len() {
        Ok(Some(Content::Records(&BARE)))
    } else if plain
        && !line.contains(&b'.')
        && found.len() >= 20
        && (long_words || found.len() == line.len())
        && is_protein(&found)
    {
        Ok(Some(Content::Unusable(lines.protein_at(lines.number()))))
    } else {
        Ok(None)
    }
}

/// The rest of the file is one record, which has the file's name.
fn read(lines: &mut Lines<'_>) -> Result<Option<Record>, ReadError> {
    if lines.current().is_none() {
        return Ok(None);
    }
    let mut record = Record::default();
    let mut first_position = None;
    while let Some(line) = lines.current() {
        // Numbered lines that don't follow on are a table of sequences, or have one missing.
        let number = line
            .split(u8::is_ascii_whitespace)
            .next()
            .and_then(|word| str::from_utf8(word).ok()?.parse::<u32>().ok());
        if let Some(number) = number.filter(|_| letters(line).next().is_some()) {
            let start = i64::from(number) - record.bases.len() as i64;
            if *first_position.get_or_insert(start) != start {
                return Err(lines.error(format!("position {number} doesn't follow from the bases before it; give each sequence a '>' header")));
            }
        }
        if line != b"//" && !line.starts_with(b";") {
            // With no header to vouch for it, stray text must not pass for ambiguous bases.
            if let Some(stray) = letters(line).find(|letter| !CODES.contains(letter)) {
                return Err(lines.error(format!(
                    "'{}' is no base, and a sequence with no header may have only bases",
                    char::from(stray)
                )));
            }
            append_line(lines, &mut record.bases)?;
        }
        lines.advance()?;
    }
    Ok(Some(record))
}
