//! Telling labels from bases in a file with no headers.
//!
//! A label such as `A1` or `CAT` is made of letters that are codes for bases, and of digits that could
//! be positions. Read as those, a table of sequences would silently become one long sequence.

use super::letters::is_number;

/// A run of bases this long is a sequence. Bases that are written in groups have shorter ones.
const SEQUENCE: usize = 20;
/// GenBank writes bases in groups of so many.
const GROUP: usize = 10;

fn letters(word: &[u8]) -> usize {
    word.iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .count()
}

/// The position that this word is, perhaps with a full stop after it.
pub(super) fn position(word: &[u8]) -> Option<u32> {
    str::from_utf8(word.strip_suffix(b".").unwrap_or(word))
        .ok()?
        .parse()
        .ok()
}

/// Whether a word of this line is a label, or a second column, and not part of one sequence. A label after
/// the bases would be on the first line too. On a later one, that is a short last group and its position.
pub(super) fn has_label(line: &[u8], is_first: bool) -> bool {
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
    // An index of a FASTA file, say, has a name and then several numbers.
    let all = Vec::from_iter(
        line.split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty()),
    );
    let has_counts = all
        .array_windows()
        .any(|[a, b]| is_number(a) && is_number(b));
    let is_other_number = |word: &&[u8]| {
        letters(word) == 0 && word.iter().any(u8::is_ascii_digit) && position(word).is_none()
    };
    words()
        .take(if is_first { usize::MAX } else { 1 })
        .any(is_mixed)
        || all.iter().any(is_other_number)
        || has_counts
        || (columns.count() > 1 && words().any(|word| word.len() >= SEQUENCE))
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
        let mut words = line
            .split(u8::is_ascii_whitespace)
            .map(letters)
            .filter(|&len| len > 0);
        let (first, second, third) = (words.next().unwrap_or(0), words.next(), words.next());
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
