//! What may stand in a sequence, and what it reads as.

use super::{Lines, ReadError};

/// A letter in upper case, with RNA's U as T. `None` for a byte that is no letter.
pub(crate) fn clean(byte: u8) -> Option<u8> {
    byte.is_ascii_alphabetic().then(|| fold(byte))
}

fn fold(letter: u8) -> u8 {
    let upper = letter & !0x20;
    upper - u8::from(upper == b'U')
}

/// Appends the current line's letters to `bases`. Gaps, white space and position numbers are dropped.
pub(super) fn append_line(lines: &Lines<'_>, bases: &mut Vec<u8>) -> Result<(), ReadError> {
    let line = lines.current().unwrap_or_default();
    // Without an early exit, this compiles to vector code.
    if line
        .iter()
        .fold(true, |letters, byte| letters & byte.is_ascii_alphabetic())
    {
        bases.extend(line.iter().map(|&letter| fold(letter)));
        return Ok(());
    }
    for &byte in line {
        match byte {
            b'A'..=b'Z' | b'a'..=b'z' => bases.push(fold(byte)),
            b'-' if lines.gaps_are_unknown => bases.push(b'N'),
            b'-' | b'.' | b' ' | b'\t' | b'\x0b' | b'\x0c' | b'0'..=b'9' => {}
            b'*' if is_protein(bases) => return Err(lines.protein_at(lines.number())),
            b'>' => {
                return Err(lines.error(
                    "'>' stands inside a sequence; were files joined without a final newline?",
                ));
            }
            _ => {
                return Err(lines.error(format!(
                    "'{}' can't stand in a DNA sequence",
                    byte.escape_ascii()
                )));
            }
        }
    }
    Ok(())
}

/// Whether over a tenth of the first 1,000 letters are E, F, I, L, P or Q. Those make up a third of
/// an average protein, and none is a code for a base.
pub(super) fn is_protein(letters: &[u8]) -> bool {
    let start = &letters[..letters.len().min(1000)];
    let amino_only = start
        .iter()
        .filter(|letter| matches!(letter, b'E' | b'F' | b'I' | b'L' | b'P' | b'Q'));
    amino_only.count() * 10 > start.len()
}

/// UTF-8 if the bytes are that, else Latin-1.
pub(super) fn decode_name(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(name) => name.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
