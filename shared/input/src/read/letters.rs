//! What may stand in a sequence, and what it reads as.

use encoding_rs::WINDOWS_1252;
use sigdb_sketch::bases::{append_if_letters, clean, is_protein};

use super::{Lines, ReadError};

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
            b'>' => {
                return Err(lines.error(
                    "'>' stands inside a sequence; were files joined without a final newline?",
                ));
            }
            _ => {
                return Err(lines.error(format!(
                    "{} can't stand in a DNA sequence",
                    quoted(&text[at..])
                )));
            }
        }
    }
    Ok(())
}

/// The character that `text` starts with. One past ASCII gets its number too, since it may look like another.
fn quoted(text: &[u8]) -> String {
    let (windows, _) = WINDOWS_1252.decode_without_bom_handling(&text[..1]);
    let utf8 = text[..text.len().min(4)]
        .utf8_chunks()
        .next()
        .map_or("", |chunk| chunk.valid());
    match utf8.chars().chain(windows.chars()).next() {
        Some(other) if !other.is_ascii() => format!("'{other}' (U+{:04X})", u32::from(other)),
        _ => format!("'{}'", text[0].escape_ascii()),
    }
}

/// UTF-8 if the bytes are that, else Latin-1.
pub(crate) fn decode_name(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(name) => name.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

/// The field at this place, from 0, of a line that has tabs between them.
pub(super) fn field(line: &[u8], place: usize) -> Option<&[u8]> {
    line.split(|&byte| byte == b'\t').nth(place)
}

pub(super) fn is_number(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}
