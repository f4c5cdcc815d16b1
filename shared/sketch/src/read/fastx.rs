//! FASTA and FASTQ. A FASTA record is a `>` header line and then bases. A FASTQ record is an `@`
//! header line, bases, a `+` line, and a character for the quality of each base.
//!
//! Each reader starts on a record's first line, and ends past its last.

use super::letters::{append_line, decode_name};
use super::{Lines, ReadError, Record};

pub(super) fn fasta(lines: &mut Lines<'_>) -> Result<Record, ReadError> {
    let mut record = header(lines)?;
    loop {
        match lines.current() {
            None | Some([b'>', ..]) => break,
            Some([b';', ..]) => {}
            Some(_) => append_line(lines, &mut record.bases)?,
        }
        lines.advance()?;
    }
    Ok(record)
}

pub(super) fn fastq(lines: &mut Lines<'_>) -> Result<Record, ReadError> {
    if !matches!(lines.current(), Some([b'@', ..])) {
        return Err(lines.error("a FASTQ record should start here, with '@'"));
    }
    let start = lines.number();
    let mut record = header(lines)?;
    let mut len = 0;
    loop {
        match lines.current() {
            None => return Err(lines.error("the file ends before this record's '+' line")),
            Some([b'+', ..]) => break lines.advance()?,
            Some(line) => len += line.len(),
        }
        append_line(lines, &mut record.bases)?;
        lines.advance()?;
    }

    // Quality may start with '@', so only its length says where it ends.
    let mut quality = 0;
    while let Some(line) = lines.current().filter(|_| quality < len) {
        quality += line.len();
        lines.advance()?;
    }
    if quality != len {
        let reason = "this record's quality is not as long as its sequence; is the file truncated?";
        return Err(lines.error_at(start, reason));
    }
    Ok(record)
}

/// A record with the header's name, and no bases yet.
fn header(lines: &mut Lines<'_>) -> Result<Record, ReadError> {
    let header = lines
        .current()
        .and_then(|line| line.get(1..))
        .unwrap_or_default();
    let word = header.trim_ascii().split(u8::is_ascii_whitespace).next();
    let name = match word.unwrap_or_default() {
        [] => "unnamed".to_owned(),
        word => decode_name(word),
    };
    lines.advance()?;
    Ok(Record {
        name,
        bases: Vec::new(),
    })
}
