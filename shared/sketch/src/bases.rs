//! The letters of a sequence. These loops run over every base that is read.

/// A letter in upper case, with RNA's U as T. `None` for a byte that is no letter.
#[inline]
pub fn clean(byte: u8) -> Option<u8> {
    byte.is_ascii_alphabetic().then(|| fold(byte))
}

#[inline]
fn fold(letter: u8) -> u8 {
    let upper = letter & !0x20;
    upper - u8::from(upper == b'U')
}

/// Appends `text` to `bases` as [`clean`] would give it, unless it has a byte that is no letter. Gives
/// whether it did.
pub fn append_if_letters(text: &[u8], bases: &mut Vec<u8>) -> bool {
    // Without an early exit, this compiles to vector code.
    let are_letters = text
        .iter()
        .fold(true, |letters, byte| letters & byte.is_ascii_alphabetic());
    if are_letters {
        bases.extend(text.iter().map(|&letter| fold(letter)));
    }
    are_letters
}

/// Whether over a tenth of the first 1,000 letters are E, F, I, L, P or Q. Those make up a third of
/// an average protein, and none is a code for a base.
pub fn is_protein(letters: &[u8]) -> bool {
    let start = &letters[..letters.len().min(1000)];
    // It runs for every read. E and F are neighbours, as are P and Q, and this compiles to vector code.
    let is_amino_only = |letter: u8| {
        (letter.wrapping_sub(b'E') < 2)
            | (letter.wrapping_sub(b'P') < 2)
            | (letter == b'I')
            | (letter == b'L')
    };
    let count = |block: &[u8]| {
        block.iter().fold(0u8, |count, &letter| {
            count + u8::from(is_amino_only(letter))
        })
    };
    start
        .chunks(128)
        .map(|block| usize::from(count(block)))
        .sum::<usize>()
        * 10
        > start.len()
}

/// Makes `reverse` the other strand of `bases`.
pub fn reverse_complement(bases: &[u8], reverse: &mut Vec<u8>) {
    reverse.clear();
    reverse.extend(
        bases
            .iter()
            .rev()
            .map(|&base| COMPLEMENT[usize::from(base)]),
    );
}

pub(crate) fn is_base(letter: u8) -> bool {
    const BASES: u32 = 1 << (b'A' % 32) | 1 << (b'C' % 32) | 1 << (b'G' % 32) | 1 << (b'T' % 32);
    BASES >> (letter % 32) & 1 == 1
}

/// The letter that pairs with each on the other strand, including IUPAC's codes for uncertain
/// bases. Any other letter is its own.
const COMPLEMENT: [u8; 256] = {
    let (letters, complements) = (b"ACGTRYKMBVDH", b"TGCAYRMKVBHD");
    let mut table = [0; 256];
    let mut i = 0;
    while i < table.len() {
        table[i] = i as u8;
        i += 1;
    }
    i = 0;
    while i < letters.len() {
        table[letters[i] as usize] = complements[i];
        i += 1;
    }
    table
};
