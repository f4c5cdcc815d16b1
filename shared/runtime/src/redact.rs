//! The last step before any message is shown: hiding keys and tokens that slipped into it.
//!
//! Errors quote paths, values and lines, and a user may put a secret in the place of any of those.
//! No reader can know of every such slip, so secrets are found here by their shapes.

use std::env;
use std::sync::LazyLock;

use crate::config::SECRETS;

const HIDDEN: &str = "(hidden)";
const TOKEN_START: &str = "sigdb_";
const PEM_START: &str = "PRIVATE KEY-----";

/// The secrets in this process's variables, which may have any shape. A short one may be a word.
static IN_VARIABLES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let value = |name: &&str| env::var(format!("SIGDB_{}", name.to_uppercase())).ok();
    let values = SECRETS.iter().filter_map(value);
    let values = values.map(|value| value.trim().to_owned());
    values.filter(|value| value.len() >= 12).collect()
});

/// The text with `(hidden)` in place of each tenant's token, each secret number of a key file, the
/// body of a private key in PEM, and the value of each `SIGDB_…` variable that holds a secret of 12
/// bytes or more. JSON stays JSON.
pub fn redact(text: &str) -> String {
    let hide = |text: String, secret: &String| text.replace(secret, HIDDEN);
    let text = IN_VARIABLES.iter().fold(text.to_owned(), hide);

    let (mut shown, mut rest) = (String::new(), &text[..]);
    while let Some(next) = rest.chars().next() {
        let secret = token(rest)
            .or_else(|| pem_body(&shown, rest))
            .or_else(|| key_number(&shown, rest));
        match secret {
            Some(_) => shown.push_str(HIDDEN),
            None => shown.push(next),
        }
        rest = &rest[secret.unwrap_or(next.len_utf8())..];
    }
    shown
}

/// The longest start of `text` whose characters are all `allowed`.
fn run(text: &str, allowed: impl Fn(char) -> bool) -> &str {
    &text[..text.len() - text.trim_start_matches(allowed).len()]
}

/// The length of the token that `rest` starts with, even if it was cut short.
fn token(rest: &str) -> Option<usize> {
    let digits = run(rest.strip_prefix(TOKEN_START)?, |c| c.is_ascii_hexdigit());
    (digits.len() >= 16).then_some(TOKEN_START.len() + digits.len())
}

/// The length of the lines of base64 after a PEM header. Their newlines may be written as `\n`.
fn pem_body(before: &str, rest: &str) -> Option<usize> {
    let in_body = |c: char| c.is_ascii_alphanumeric() || "+/=\\ \r\n".contains(c);
    let body = before.ends_with(PEM_START).then(|| run(rest, in_body))?;
    // A last backslash belongs to the character after it.
    Some(body.trim_end_matches('\\').len()).filter(|&len| len >= 32)
}

/// The length of the word that `rest` starts with, if it is base64url as a key file has it: a
/// Paillier prime of 171 characters or more, or the 43 of a BFV or LWE key.
fn key_number(before: &str, rest: &str) -> Option<usize> {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let word = (!before.ends_with(in_word)).then(|| run(rest, in_word))?;
    let has_extension = rest[word.len()..]
        .strip_prefix('.')
        .is_some_and(|after| after.starts_with(in_word));
    let secret = word.len() >= 171 || (word.len() == 43 && !has_extension);
    (secret && looks_random(word)).then_some(word.len())
}

/// Random text has both cases, unlike a digest. It also changes between upper case, lower case and
/// digits at over half of its characters, where a name runs in words. Fewer than one BFV key in a
/// million fails this.
fn looks_random(word: &str) -> bool {
    let kind = |byte: u8| [byte.is_ascii_uppercase(), byte.is_ascii_lowercase()];
    let changes = word.as_bytes().windows(2).filter(|pair| {
        pair.iter().all(u8::is_ascii_alphanumeric) && kind(pair[0]) != kind(pair[1])
    });
    changes.count() >= 8 && word != word.to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_hidden_however_they_are_quoted() {
        let pem = format!("{PEM_START}\n{0}\n{0}==\n-----END", "MC4CAQAw+/".repeat(6));
        for (secret, shown) in [
            (format!("sigdb_{}", "0f".repeat(32)), HIDDEN),
            (format!("sigdb_{}", "0f".repeat(8)), HIDDEN),
            (format!("-{}", "aB3".repeat(14)), HIDDEN),
            ("aB_".repeat(57), HIDDEN),
            (pem, "PRIVATE KEY-----(hidden)-----END"),
        ] {
            assert_eq!(redact(&format!("é '{secret}'.")), format!("é '{shown}'."));
            assert_eq!(redact(&format!("{secret:?}")), format!("{shown:?}"));
        }
    }

    #[test]
    fn names_and_digests_are_shown() {
        let digest = "5188371a".repeat(8);
        for text in [
            "Escherichia_coli_O157_H7_Sakai_isolate_7_R1.fastq.gz: No such file",
            "Klebsiella_pneumoniae_ST258_KPNIH1_outbreak_isolates/",
            "database=Klebsiella_pneumoniae_ST258_KPNIH1_outbreak",
            "Salmonella_enterica_Typhimurium_LT2_isolate: No such file",
            "sigdb_build_info, sigdb_2026",
            &format!("db/chunks/{digest}: the database is damaged"),
        ] {
            assert_eq!(redact(text), text);
        }
    }
}
