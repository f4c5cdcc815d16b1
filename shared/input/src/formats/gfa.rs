//! GFA, in which assemblers write a graph. Each line has a letter for its kind, and then fields with
//! tabs between. The *segments*, `S`, are the pieces of sequence, and the links between them are not read.

use super::letters::{append, field, is_number};
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::{Lines, Start};
use crate::record::{RecordKind, RecordReader, SeqRecord};

const WAY_OUT: &str = "give the graph that has them, or the assembly's FASTA";

const GFA: RecordReader = RecordReader {
    kind: RecordKind::Sequences,
    begin: |lines| lines.advance_to_content(),
    next: segment,
};

/// A segment's name and sequence. Version 2 has its length between the two.
fn name_and_sequence(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let sequence = field(line, 2).filter(|third| !is_number(third));
    Some((field(line, 1)?, sequence.or_else(|| field(line, 3))?))
}

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    let line = start.first();
    let is_base = |byte: &u8| b"ACGTUNRYKMSWBDHV*".contains(&byte.to_ascii_uppercase());
    let is_strand = |place| matches!(field(line, place), Some(b"+" | b"-"));
    let found = match line {
        [b'H'] | [b'H', b'\t', _, _, b':', _, b':', ..] => true,
        [b'S', b'\t', ..] => {
            name_and_sequence(line).is_some_and(|(_, bases)| bases.iter().all(is_base))
        }
        [b'L', b'\t', ..] => is_strand(2) && is_strand(4),
        _ => false,
    };
    let segments = || start.lines().filter(|line| line.starts_with(b"S\t"));
    let is_bare = |line| name_and_sequence(line).is_none_or(|(_, sequence)| sequence == b"*");
    let is_outline = || segments().next().is_some() && segments().all(is_bare);
    Ok(found.then(|| match is_outline() {
        true => start.unread(("a GFA without its sequences", WAY_OUT)),
        false => FileContent::Records(&GFA),
    }))
}

fn segment(lines: &mut Lines<'_>) -> Result<Option<SeqRecord>, ReadError> {
    lines.skip_while(|line| match line {
        [kind] | [kind, b'\t', ..] if kind.is_ascii_alphabetic() => *kind != b'S',
        line => matches!(line, [] | [b'#', ..]),
    })?;
    let line = match lines.current() {
        None => return Ok(None),
        Some(line @ ([b'S'] | [b'S', b'\t', ..])) => line,
        Some(_) => return Err(lines.error("a line of GFA should start with one letter and a tab")),
    };
    let (name, sequence) = name_and_sequence(line)
        .ok_or_else(|| lines.error("this segment has no sequence; is the file truncated?"))?;
    let mut record = SeqRecord::headed(name);
    if sequence == b"*" {
        return Err(lines.error(format!("this segment leaves its bases out; {WAY_OUT}")));
    }
    append(lines, sequence, &mut record.bases)?;
    lines.advance().map(|()| Some(record))
}
