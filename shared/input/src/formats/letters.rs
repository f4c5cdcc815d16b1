//! What may stand in a sequence, and what it reads as.

use sigdb_sketch::bases::{append_if_letters, clean, is_protein};

use crate::error::ReadError;
use crate::file::Lines;
use crate::text::decode_name;

const JOINED: &str = "'>' stands inside a sequence; were files joined without a final newline?";

/// Appends the current line's letters to `bases`, as [`append`] does.
pub(super) fn append_line(lines: &Lines<'_>, bases: &mut Vec<u8>) -> Result<(), ReadError> {
    append(lines, lines.current().unwrap_or_default(), bases)
}

/// Appends the letters of `text`, which is on the current line. `?` is an unknown base, and gaps, white
/// space and position numbers are dropped.
pub(super) fn append(lines: &Lines<'_>, text: &[u8], bases: &mut Vec<u8>) -> Result<(), ReadError> {
    if append_if_letters(text, bases) {
        return Ok(());
    }
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'A'..=b'Z' | b'a'..=b'z' => bases.extend(clean(byte)),
            b'?' => bases.push(b'N'),
            // In a protein it marks the end.
            b'*' if is_protein(bases) => return Err(lines.protein_at(lines.number())),
            b'-' | b'*' | b'~' if lines.gaps_are_unknown => bases.push(b'N'),
            b'-' | b'*' | b'~' | b'.' | b' ' | b'\t' | b'\x0b' | b'\x0c' | b'0'..=b'9' => {}
            b'>' => return Err(lines.error(JOINED)),
            _ => return Err(lines.error(quoted(&text[at..]) + " can't stand in a DNA sequence")),
        }
    }
    Ok(())
}

/// The character that `text` starts with. One past ASCII gets its number too, since it may look like another.
fn quoted(text: &[u8]) -> String {
    let past_ascii = text.split(u8::is_ascii).next().unwrap_or_default();
    match decode_name(past_ascii).chars().next() {
        Some(other) if !other.is_ascii() => format!("'{other}' (U+{:04X})", u32::from(other)),
        _ => format!("'{}'", text[0].escape_ascii()),
    }
}

/// The field at this place, from 0, of a line that has tabs between them.
pub(super) fn field(line: &[u8], place: usize) -> Option<&[u8]> {
    line.split(|&byte| byte == b'\t').nth(place)
}

/// Whether the fields at all these places are numbers.
pub(super) fn has_numbers_at(line: &[u8], places: &[usize]) -> bool {
    let is_one = |&place: &usize| field(line, place).is_some_and(is_number);
    places.iter().all(is_one)
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let parts = line.split(u8::is_ascii_whitespace);
    parts.filter(|word| !word.is_empty())
}

pub(super) fn is_number(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}
