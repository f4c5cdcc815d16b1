//! SAM, which has a sequencer's read on each line, with tabs between its fields. It gives the reads that
//! `samtools fastq` would, whether or not they were aligned to a genome.

use sigdb_sketch::bases::reverse_complement;

use super::letters::{append, field, has_numbers_at};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader, Records, SeqRecord};

/// The flags of a line that only gives another place for a read: secondary and supplementary.
const REPEATED: u16 = 0x100 | 0x800;
/// The flag of a read that is written as its other strand, to fit the genome.
const REVERSED: u16 = 0x10;

pub(super) const NEEDS_REFERENCE: &str =
    "a read has = for bases that match the reference; write the file without `samtools calmd -e`";

const SAM: RecordReader = RecordReader {
    kind: RecordKind::Alignments,
    begin: |lines| lines.advance_to_content(),
    next: read,
};

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let line = start.first();
    let marks = [b"@HD\t", b"@SQ\t", b"@RG\t", b"@PG\t", b"@CO\t"];
    let has_header = marks.iter().any(|&mark| line.starts_with(mark));
    let is_cigar = |text: &[u8]| {
        text == b"*" || matches!(text, [b'0'..=b'9', .., last] if b"MIDNSHP=X".contains(last))
    };
    // `samtools view` leaves the header out.
    let is_read = has_numbers_at(line, &[1, 3, 4]) && field(line, 5).is_some_and(is_cigar);
    (has_header || is_read)
        .then(|| unless_empty(start, &SAM))
        .transpose()
}

/// A header alone, such as the `.dict` beside a reference genome, is a blank file.
pub(super) fn unless_empty(
    start: &Start<'_>,
    reader: &'static RecordReader,
) -> Result<FileContent, ReadError> {
    let first = Records::open(start.source, reader, &|_| ())?.next()?;
    Ok(first.map_or(FileContent::Blank, |_| FileContent::Records(reader)))
}

/// A read as the sequencer wrote it, unless its flags say that it is on another line too.
pub(super) fn original(mut record: SeqRecord, flags: u16) -> Option<SeqRecord> {
    if flags & REVERSED != 0 {
        reverse_complement(&std::mem::take(&mut record.bases), &mut record.bases);
    }
    (flags & REPEATED == 0).then_some(record)
}

fn read(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    while let Some(line) = lines.current() {
        let found = match line {
            [] | [b'@', ..] => None,
            _ => parse(lines, line)?,
        };
        lines.advance()?;
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

fn parse(lines: &Lines<'_>, line: &[u8]) -> Result<Option<SeqRecord>, ReadError> {
    let mut fields = line.split(|&byte| byte == b'\t');
    let [name, flags, .., sequence, quality] = [(); 11].map(|()| fields.next().unwrap_or_default());
    let Ok(Ok(flags)) = str::from_utf8(flags).map(str::parse) else {
        let reason = "a line of SAM should have a number, its flags, as its second field";
        return Err(lines.error(reason));
    };
    if quality != b"*" && (quality.is_empty() || quality.len() != sequence.len()) {
        return Err(lines
            .error("this read's quality is not as long as its sequence; is the file truncated?"));
    } else if sequence.contains(&b'=') {
        return Err(lines.error(NEEDS_REFERENCE));
    }
    let mut record = SeqRecord::headed(name);
    if sequence != b"*" {
        append(lines, sequence, &mut record.bases)?;
    }
    Ok(original(record, flags))
}
