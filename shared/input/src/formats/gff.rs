//! GFF3, a table of a genome's features. Annotators such as Prokka and Bakta add the genome itself at
//! the end, as FASTA, and that is the part that is read.

use super::fastx;
use super::letters::{field, has_numbers_at};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader};

const GFF: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: skip_features,
    next: fastx::FASTA.next,
};

fn skip_features(lines: &mut Lines<'_>) -> Result<(), ReadError> {
    lines.advance_to(|line| line.starts_with(b">"))
}

/// Only its end shows whether it has sequences, so this reads through all its features.
pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let (line, source) = (start.first(), start.source);
    let has_strand = matches!(field(line, 6), Some(b"+" | b"-" | b"." | b"?"));
    let is_feature = has_strand && has_numbers_at(line, &[3, 4]);
    if !is_feature && !start.text_begins("##gff-version") {
        return Ok(None);
    }
    let mut lines = Lines::open(source, &|_| ())?;
    skip_features(&mut lines)?;
    Ok(Some(match lines.current() {
        Some(_) => FileContent::Records(&GFF),
        None => FileContent::Unusable(source.unsuited(
            "this GFF or GTF has annotation and no ##FASTA part; give the genome's own FASTA file",
        )),
    }))
}
