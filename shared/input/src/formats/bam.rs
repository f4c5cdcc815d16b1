//! BAM, the binary form of SAM. noodles decodes its records.

use std::io::{self, BufRead, Read};

use super::sam;
use crate::content::FileContent;
use crate::error::ReadError;
use crate::file::Start;
use crate::record::{RecordKind, RecordReader, SeqRecord};

const MARK: &[u8; 4] = b"BAM\x01";

const BAM: RecordReader = RecordReader {
    kind: RecordKind::Alignments,
    begin: |lines| lines.with_bytes(skip_header),
    next: |lines| lines.with_bytes(read),
};

pub(super) fn recognise(start: &Start<'_>) -> Result<Option<FileContent>, ReadError> {
    start
        .begins(MARK)
        .then(|| sam::unless_empty(start, &BAM))
        .transpose()
}

fn damaged(cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => io::Error::other("its BAM data is truncated or damaged"),
        _ => cause,
    }
}

fn number(bytes: &mut dyn BufRead) -> io::Result<u32> {
    let mut number = [0; 4];
    bytes.read_exact(&mut number).map_err(damaged)?;
    Ok(u32::from_le_bytes(number))
}

/// Copies a length and then so many bytes. A damaged length costs no more memory than the file has bytes.
fn copy_block(bytes: &mut dyn BufRead, to: &mut impl io::Write) -> io::Result<()> {
    let len = number(bytes)?;
    to.write_all(&len.to_le_bytes())?;
    match io::copy(&mut bytes.take(len.into()), to)? == u64::from(len) {
        true => Ok(()),
        false => Err(damaged(io::ErrorKind::UnexpectedEof.into())),
    }
}

/// The header is the mark, a text, and each reference's name and length. None of it is needed, so
/// no fault in its text can stop a search.
fn skip_header(bytes: &mut dyn BufRead) -> io::Result<()> {
    number(bytes)?;
    copy_block(bytes, &mut io::sink())?;
    for _ in 0..number(bytes)? {
        copy_block(bytes, &mut io::sink())?;
        number(bytes)?;
    }
    Ok(())
}

fn read(bytes: &mut dyn BufRead) -> io::Result<Option<SeqRecord>> {
    while !bytes.fill_buf()?.is_empty() {
        let (mut block, mut read) = (Vec::new(), noodles_bam::Record::default());
        copy_block(bytes, &mut block)?;
        let len = noodles_bam::io::Reader::from(&block[..]).read_record(&mut read);
        if len.map_err(damaged)? == 0 {
            return Err(damaged(io::ErrorKind::UnexpectedEof.into()));
        }
        let mut record = SeqRecord::headed(read.name().map_or(b"", |name| name));
        record.bases.extend(read.sequence().iter());
        if record.bases.contains(&b'=') {
            return Err(io::Error::other(sam::NEEDS_REFERENCE));
        } else if let Some(record) = sam::original(record, read.flags().bits()) {
            return Ok(Some(record));
        }
    }
    Ok(None)
}
