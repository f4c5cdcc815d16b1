//! Telling labels from bases in a file with no headers.
//!
//! A label such as `A1` or `CAT` is made of letters that are codes for bases, and of digits that could
//! be positions. Read as those, a table of sequences would silently become one long sequence.

use super::letters::{is_number, words};

/// A run of bases this long is a sequence. Bases that are written in groups have shorter ones.
const SEQUENCE: usize = 20;
/// GenBank writes bases in groups of so many.
const GROUP: usize = 10;

fn letters(word: &[u8]) -> usize {
    word.iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .count()
}

fn has_digit(word: &[u8]) -> bool {
    word.iter().any(u8::is_ascii_digit)
}

/// The position that this word is, perhaps with a full stop after it.
pub(super) fn position(word: &[u8]) -> Option<u32> {
    let digits = word.strip_suffix(b".").unwrap_or(word);
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Whether a word of this line is a label, or a second column, and not part of one sequence. A label after
/// the bases would be on the first line too. On a later one, that is a short last group and its position.
pub(super) fn has_label(line: &[u8], is_first: bool) -> bool {
    // A position that has lost its space, as in `61acgtacgtac`, has a whole group beside it.
    let is_mixed = |word: &[u8]| {
        let mut runs = word.split(u8::is_ascii_digit).map(letters);
        has_digit(word) && runs.find(|&run| run > 0).is_some_and(|run| run < GROUP)
    };
    let is_other_number = |word| letters(word) == 0 && has_digit(word) && position(word).is_none();
    // An index of a FASTA file, say, has a name and then several numbers.
    let mut pairs = words(line).zip(words(line).skip(1));
    let has_counts = pairs.any(|(a, b)| is_number(a) && is_number(b));
    let lettered = || words(line).filter(|word| letters(word) > 0);
    let cells = line.split(|&byte| byte == b'\t');
    let columns = cells.filter(|cell| letters(cell) > 0);
    let suspects = if is_first { usize::MAX } else { 1 };
    lettered().take(suspects).any(is_mixed)
        || words(line).any(is_other_number)
        || has_counts
        || (columns.count() > 1 && lettered().any(|word| word.len() >= SEQUENCE))
}

/// Watches for labels that are all letters. One such word may be a codon, or the end of a line that a paste
/// started in. So it takes one on the first line and another later to show that they are labels.
#[derive(Default)]
pub(super) struct Suspicion {
    lines: u64,
    /// Whether the line before was one short word, as a header that lacks its `>` is.
    after_word: bool,
    first_has_one: bool,
}

impl Suspicion {
    /// Takes the next line that has letters, and gives whether there are labels.
    pub(super) fn add(&mut self, line: &[u8]) -> bool {
        let mut lengths = words(line).map(letters).filter(|&len| len > 0);
        let (first, second, third) = (lengths.next().unwrap_or(0), lengths.next(), lengths.next());
        let is_beside = match (second, third) {
            (Some(second), _) if first < second => second >= GROUP,
            (Some(second), None) => first >= SEQUENCE && second < GROUP,
            _ => false,
        };
        let is_above = self.after_word && letters(line) >= GROUP;
        (self.lines, self.after_word) = (self.lines + 1, second.is_none() && first < GROUP);
        match self.lines {
            1 => self.first_has_one = is_beside,
            2 if is_above => self.first_has_one = true,
            _ => return self.first_has_one && (is_beside || is_above),
        }
        false
    }
}
