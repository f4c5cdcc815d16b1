//! What a cell of an allele table says.

use std::borrow::Cow;

use sigdb_sketch::Naming;

/// What tools and spreadsheets write for a locus with no call, in lower case. chewBBACA's classes
/// come first, then BIGSdb's letters for missing and incomplete.
const NO_CALL: &[&str] = &[
    "lnf", "plot", "plot3", "plot5", "lotsc", "niph", "niphem", "alm", "asm", "pama", "x", "i",
    "n", "", "-", "–", "--", ".", "na", "n/a", "#n/a", "#nv", "#n/d", "nan", "null", "none",
    "failed", "missing",
];
/// No locus has so many alleles, and only one 32-bit hash in 256 is below it.
const MOST_ALLELES: u64 = 1 << 24;

#[derive(Debug, PartialEq)]
pub(super) enum AlleleCell<'a> {
    Number(u64),
    /// Hexadecimal digits, in either case.
    Hash(&'a str),
    /// The locus wasn't found, or its allele is uncertain.
    Missing,
    /// Anything else, such as a country.
    Text,
}

impl<'a> AlleleCell<'a> {
    pub(super) fn of(bytes: &'a [u8]) -> Self {
        if let Some(number) = plain_number(bytes) {
            return Self::Number(number);
        }
        let Ok(text) = str::from_utf8(bytes).map(str::trim) else {
            return Self::Text;
        };
        // chewBBACA marks an allele that it has just met, and one that its server doesn't know.
        let bare = text
            .strip_prefix("INF-")
            .unwrap_or(text)
            .trim_start_matches('*');
        match number(bare).or_else(|| signed_hash(bare)) {
            Some(0) => Self::Missing,
            Some(number) => Self::Number(number),
            None if (8..=128).contains(&bare.len())
                && bare.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
            {
                Self::Hash(bare)
            }
            None if is_no_call(&text.to_ascii_lowercase()) => Self::Missing,
            None => Self::Text,
        }
    }

    /// How it writes its allele, if it has one.
    pub(super) fn naming(&self) -> Option<Naming> {
        match *self {
            Self::Number(..MOST_ALLELES) => Some(Naming::Numbered),
            Self::Number(_) => Some(Naming::Decimal),
            Self::Hash(digits) => Some(Naming::Hex(digits.len() as u8)),
            Self::Missing | Self::Text => None,
        }
    }

    /// The allele in a cell, in the one spelling that is hashed.
    pub(super) fn allele(bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        if plain_number(bytes).is_some() {
            return str::from_utf8(bytes).ok().map(Cow::from);
        }
        match Self::of(bytes) {
            Self::Number(number) => Some(number.to_string().into()),
            Self::Hash(digits) => Some(digits.to_ascii_lowercase().into()),
            Self::Missing | Self::Text => None,
        }
    }
}

/// Nearly every cell is a number that is written as it is hashed.
#[inline]
fn plain_number(bytes: &[u8]) -> Option<u64> {
    let digit = |number: u64, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| 10 * number + u64::from(byte - b'0'))
    };
    let is_plain = (1..20).contains(&bytes.len()) && bytes[0] != b'0';
    is_plain.then(|| bytes.iter().try_fold(0, digit))?
}

/// Software that has read a column with gaps as fractions writes 12 back as `12.0`.
fn number(text: &str) -> Option<u64> {
    let digits = text.strip_suffix(".0").unwrap_or(text);
    digits
        .starts_with(|c: char| c.is_ascii_digit())
        .then(|| digits.parse().ok())?
}

/// Some software writes half of all 32-bit hashes as negative numbers.
fn signed_hash(text: &str) -> Option<u64> {
    let hash: i32 = text.parse().ok()?;
    (i64::from(hash) <= -(MOST_ALLELES as i64)).then(|| hash.cast_unsigned().into())
}

fn is_no_call(text: &str) -> bool {
    let is_number = |text: &str| number(text.trim()).is_some();
    NO_CALL.contains(&text)
        // Ridom's "? (not found)" and "? (failed)", and BIGSdb's alleles that have no number yet.
        || text.starts_with('?')
        || text.strip_prefix("new").is_some_and(|rest| rest.is_empty() || rest.starts_with('#'))
        // EnteroBase's negative numbers, and calls that are only like the allele, or part of it.
        || text.strip_prefix(['-', '~']).or(text.strip_suffix('?')).is_some_and(is_number)
        || is_several(text)
}

/// Whether it lists several alleles, as when a gene has two copies. `1,200` may be one, so is not
/// understood.
fn is_several(text: &str) -> bool {
    let thousands = text.contains(',') && text.split(',').skip(1).all(|group| group.len() == 3);
    !thousands
        && text
            .split([';', ',', '/'])
            .all(|part| number(part.trim()).is_some())
}
