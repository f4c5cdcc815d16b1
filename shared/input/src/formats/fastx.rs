//! FASTA and FASTQ. A FASTA record is a `>` header line and then bases. A FASTQ record is an `@`
//! header line, bases, a `+` line, and a character for the quality of each base.

use super::letters::append_line;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader, SeqRecord};

pub(crate) const FASTA: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: |lines| lines.advance_to_content(),
    next: fasta,
};

const FASTQ: RecordReader = RecordReader {
    kind: RecordKind::Reads,
    begin: |lines| lines.advance_to_content(),
    next: fastq,
};

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    Ok(match start.first() {
        // NCBI's table of features, which annotators write beside a genome.
        line if line.starts_with(b">Feature ") && start.bytes.contains(&b'\t') => None,
        [b'>', ..] => Some(FileContent::Records(&FASTA)),
        [b'@', ..] => Some(FileContent::Records(&FASTQ)),
        _ => None,
    })
}

fn fasta(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    let Some(mut record) = header(lines)? else {
        return Ok(None);
    };
    loop {
        match lines.current() {
            None | Some([b'>', ..]) => break,
            Some([b';', ..]) => {}
            Some(_) => append_line(lines, &mut record.bases)?,
        }
        lines.advance()?;
    }
    Ok(Some(record))
}

fn fastq(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    if !matches!(lines.current(), None | Some([b'@', ..])) {
        return Err(lines.error("a FASTQ record should start here, with '@'"));
    }
    let start = lines.number();
    let Some(mut record) = header(lines)? else {
        return Ok(None);
    };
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
    Ok(Some(record))
}

/// A record with the current line's header and no bases yet, unless the file has ended.
fn header(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    let record = lines.current().map(|line| SeqRecord::headed(&line[1..]));
    lines.advance().map(|()| record)
}
