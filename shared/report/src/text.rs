//! Names come from the other party, and must stay text wherever they are shown.

/// Whether a terminal would act on this character, or reorder the line for it.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text, with escapes such as `\t` and `\u{1b}` for what a terminal would act on.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match is_active(c) {
            true => shown.extend(c.escape_default()),
            false => shown.push(c),
        }
    }
    shown
}

/// The same JSON, with escapes for what may stand in its strings but a terminal would act on.
pub fn printable_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        match is_active(c) && c != '\n' {
            true => shown += &format!("\\u{:04x}", u32::from(c)),
            false => shown.push(c),
        }
    }
    shown
}

/// The [`printable`] text as a cell. An apostrophe keeps a spreadsheet from running it as a formula,
/// which a plain number such as `-9.14` or `-9,14` is not.
pub fn for_spreadsheet(text: &str) -> String {
    let is_number = || text.replacen(',', ".", 1).parse().is_ok_and(f64::is_finite);
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number();
    format!("{}{}", if formula { "'" } else { "" }, printable(text))
}

/// A number with its noun: "1 entry", "2 entries".
pub fn count(number: impl TryInto<u64>, one: &str, many: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {one}"),
        number => format!("{number} {many}"),
    }
}
