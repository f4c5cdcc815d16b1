//! Telling labels from bases in a file with no headers.
//!
//! A label such as `A1` or `CAT` is made of letters that are codes for bases, and of digits that could
//! be positions. Read as those, a table of sequences would silently become one long sequence.

use super::letters::is_number;
use super::{Content, ReadError, Start};

/// A run of bases this long is a sequence. Bases that are written in groups have shorter ones.
const SEQUENCE: usize = 20;
/// GenBank writes bases in groups of so many.
const GROUP: usize = 10;

pub(super) const WAY_OUT: &str = "give each sequence a '>' header with its name, as FASTA has";

/// Sequences with names beside or above them. It comes after the bare sequence, which has none.
pub(super) fn recognise(start: &Start<'_>) -> Result<Option<Content>, ReadError> {
    let is_sequence = |cell: &[u8]| {
        cell.len() >= SEQUENCE
            && cell.iter().all(|byte| b"ACGTUNacgtun-".contains(byte))
            && cell.iter().any(u8::is_ascii_alphabetic)
    };
    let mut cells = start
        .lines()
        .take(3)
        .flat_map(|line| line.split(|byte| b" \t,;\"".contains(byte)));
    Ok(cells.any(is_sequence).then(|| refusal(start)))
}

pub(super) fn refusal(start: &Start<'_>) -> Content {
    start.unread(("a table of labelled sequences", WAY_OUT))
}

fn letters(word: &[u8]) -> usize {
    word.iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .count()
}

/// Whether a word of this line is a label, or a second column, and not part of one sequence.
pub(super) fn has_label(line: &[u8]) -> bool {
    // A position that has lost its space, as in `61acgtacgtac`, has a whole group beside it.
    let is_mixed = |word: &[u8]| {
        let first = word
            .split(u8::is_ascii_digit)
            .map(letters)
            .find(|&run| run > 0);
        word.iter().any(u8::is_ascii_digit) && first.is_some_and(|run| run < GROUP)
    };
    let words = || {
        line.split(u8::is_ascii_whitespace)
            .filter(|word| letters(word) > 0)
    };
    let columns = line
        .split(|&byte| byte == b'\t')
        .filter(|cell| letters(cell) > 0);
    let mut lengths = words().map(<[u8]>::len);
    let stands_apart = match (lengths.next(), lengths.next()) {
        (Some(first), Some(second)) if first < second => {
            let rest = &line[first..];
            let is_spaced = line[0].is_ascii_alphabetic()
                && (rest.starts_with(b"  ") || rest.starts_with(b"\t"));
            is_spaced || second >= SEQUENCE.max(2 * first)
        }
        _ => false,
    };
    // An index of a FASTA file, say, has a name and then several numbers.
    let all = Vec::from_iter(
        line.split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty()),
    );
    let has_counts = all
        .array_windows()
        .any(|[a, b]| is_number(a) && is_number(b));
    words().any(is_mixed)
        || has_counts
        || stands_apart
        || (columns.count() > 1 && words().any(|word| word.len() >= SEQUENCE))
}

/// Whether the first of these lines is a label for the second, as a header that lacks its `>` is.
pub(super) fn is_heading(line: &[u8], next: &[u8]) -> bool {
    (1..GROUP).contains(&letters(line)) && letters(next) >= SEQUENCE
}
