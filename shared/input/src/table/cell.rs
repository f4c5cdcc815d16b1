//! What a cell of an allele table says.

use std::borrow::Cow;

use sigdb_sketch::{Allele, Naming};

/// What tools and spreadsheets write for a locus with no call, in lower case. chewBBACA's classes
/// come first, then BIGSdb's letters for missing and incomplete, then SRST2's "not found".
const NO_CALL: &[&str] = &[
    "lnf", "plnf", "plot", "plot3", "plot5", "lotsc", "niph", "niphem", "alm", "asm", "pama", "x",
    "i", "n", "nf", "", "-", "–", "--", ".", "na", "n/a", "#n/a", "#nv", "#n/d", "nan", "null",
    "none", "failed", "missing",
];
/// No locus has so many alleles, and only one 32-bit hash in 256 is below it.
const MOST_ALLELES: u64 = 1 << 24;

#[derive(Debug, PartialEq)]
pub(super) enum AlleleCell<'a> {
    Number(u64),
    /// A number that the caller has just given out, or that its server doesn't know.
    Local(u64),
    /// A new allele with no number.
    New,
    /// Such as `10.001`, without any zeros at its end, which a spreadsheet drops.
    Dotted(&'a str),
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
        // These are chewBBACA's two marks.
        let bare = text
            .strip_prefix("INF-")
            .unwrap_or(text)
            .trim_start_matches('*');
        match number(bare).or_else(|| signed_hash(bare)) {
            Some(0) => Self::Missing,
            Some(number @ ..MOST_ALLELES) if bare != text => Self::Local(number),
            Some(number) => Self::Number(number),
            None if (8..=128).contains(&bare.len())
                && bare.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
            {
                Self::Hash(bare)
            }
            None if text
                .split_once('.')
                .is_some_and(|(whole, part)| is_digits(whole) && is_digits(part)) =>
            {
                Self::Dotted(text.trim_end_matches('0'))
            }
            None => match text.to_ascii_lowercase() {
                code if is_new(&code) => Self::New,
                code if is_no_call(&code) => Self::Missing,
                _ => Self::Text,
            },
        }
    }

    /// How it writes its allele, if it has one.
    pub(super) fn naming(&self) -> Option<Naming> {
        match *self {
            Self::Number(..MOST_ALLELES) | Self::Local(_) | Self::Dotted(_) => {
                Some(Naming::Numbered)
            }
            Self::Number(_) => Some(Naming::Decimal),
            Self::Hash(digits) => Some(Naming::Hex(digits.len() as u8)),
            Self::New | Self::Missing | Self::Text => None,
        }
    }

    /// The allele in a cell, in the one spelling that is hashed. `local` are the numbers that its column marks, in
    /// order: chewBBACA marks a new allele only in the first isolate that has it.
    pub(super) fn allele(bytes: &'a [u8], local: &[u64]) -> Option<Allele<Cow<'a, str>>> {
        if local.is_empty() && plain_number(bytes).is_some() {
            return str::from_utf8(bytes)
                .ok()
                .map(|text| Allele::Settled(text.into()));
        }
        Some(match Self::of(bytes) {
            Self::Number(number) | Self::Local(number) => match local.binary_search(&number) {
                Ok(_) => Allele::Local(number.to_string().into()),
                Err(_) => Allele::Settled(number.to_string().into()),
            },
            Self::New => Allele::Unnumbered,
            Self::Dotted(name) => Allele::Settled(name.into()),
            Self::Hash(digits) => Allele::Settled(digits.to_ascii_lowercase().into()),
            Self::Missing | Self::Text => return None,
        })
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

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Software that has read a column with gaps as fractions writes 12 back as `12.0`.
fn number(text: &str) -> Option<u64> {
    let (digits, zeros) = text.split_once('.').unwrap_or((text, ""));
    (is_digits(digits) && zeros.bytes().all(|byte| byte == b'0')).then(|| digits.parse().ok())?
}

/// Some software writes half of all 32-bit hashes as negative numbers.
fn signed_hash(text: &str) -> Option<u64> {
    let hash: i32 = text.parse().ok()?;
    (i64::from(hash) <= -(MOST_ALLELES as i64)).then(|| hash.cast_unsigned().into())
}

/// BIGSdb writes `New#1`, Ridom `? (new)`, and for an allele that is only like 12, mlst `~12` and SRST2 `12*`.
fn is_new(code: &str) -> bool {
    let word = code.trim_matches(|c: char| !c.is_ascii_alphabetic());
    ["new", "novel"].contains(&word)
        || code
            .strip_prefix('~')
            .or(code.strip_suffix('*'))
            .is_some_and(is_digits)
}

fn is_no_call(code: &str) -> bool {
    let is_number = |text: &str| number(text.trim()).is_some();
    NO_CALL.contains(&code)
        // Ridom's "? (not found)" and "? (failed)".
        || code.starts_with('?')
        // EnteroBase's negative numbers, and calls that are uncertain, or only part of an allele.
        || code.strip_prefix('-').is_some_and(is_number)
        || code.strip_suffix('?').is_some_and(|call| is_number(call.trim_matches(['~', '*'])))
        // A gene that has two copies.
        || code.split([';', ',', '/']).all(|call| is_number(call.trim().trim_matches(['~', '*', '?'])))
}
