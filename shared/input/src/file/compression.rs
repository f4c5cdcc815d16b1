//! Opening a file through its layers of compression.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::source::Source;
use crate::error::ReadError;
use crate::text::without_utf16;

const BUFFER: usize = 1 << 16;
/// Browsers and pipelines sometimes compress a file that is compressed already.
const MOST_LAYERS: usize = 3;
/// The empty block that ends a bgzip file. Without it, one that is cut between blocks looks whole.
const BGZIP_END: &[u8; 28] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

/// A file's content, decompressed and [without UTF-16](without_utf16). `on_bytes` is called with how many
/// of the file's bytes each read takes, to show progress.
pub(crate) fn open<'a>(
    source: &Source,
    on_bytes: &'a dyn Fn(u64),
) -> Result<Box<dyn BufRead + 'a>, ReadError> {
    let opened = source.open().and_then(|mut file| {
        check_bgzip_end(&mut file)?;
        let counted = Counted(file, |bytes| {
            on_bytes(bytes);
            Ok(())
        });
        decompressed(Box::new(counted), |layer| layer)
    });
    let text = without_utf16(opened.map_err(|cause| source.error(cause))?);
    Ok(Box::new(BufReader::with_capacity(BUFFER, text)))
}

/// The first `most` bytes that [`open`] gives.
pub(crate) fn start(source: &Source, most: u64) -> Result<Vec<u8>, ReadError> {
    let mut start = Vec::new();
    let read = open(source, &|_| ())?.take(most).read_to_end(&mut start);
    read.map(|_| start).map_err(|cause| source.error(cause))
}

/// Takes every layer of compression off, through concatenated streams too. Each layer is read through
/// what `watch` makes of it.
pub(crate) fn decompressed<'a>(
    bytes: Box<dyn Read + 'a>,
    watch: impl Fn(Box<dyn Read + 'a>) -> Box<dyn Read + 'a>,
) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut bytes = BufReader::with_capacity(BUFFER, bytes);
    for _ in 0..MOST_LAYERS {
        let (format, decoder): (_, Box<dyn Read>) = match bytes.fill_buf()? {
            [0x1f, 0x8b, ..] => ("gzip", Box::new(MultiGzDecoder::new(bytes))),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => ("bzip2", Box::new(MultiBzDecoder::new(bytes))),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => ("xz", Box::new(XzReader::new(bytes, true))),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::with_buffer(bytes)?;
                // Genomes are often compressed with --long.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                ("zstd", Box::new(decoder))
            }
            _ => break,
        };
        let layer = Box::new(Decompressed(format, decoder));
        bytes = BufReader::with_capacity(BUFFER, watch(layer));
    }
    Ok(bytes)
}

fn check_bgzip_end(file: &mut (impl Read + Seek)) -> io::Result<()> {
    let mut block = [0; BGZIP_END.len()];
    if file.read_exact(&mut block).is_ok()
        && block[..4] == BGZIP_END[..4]
        && block[12..14] == *b"BC"
    {
        file.seek(SeekFrom::End(-(block.len() as i64)))?;
        file.read_exact(&mut block)?;
        if block != *BGZIP_END {
            return Err(damaged("bgzip", "the end-of-file block is missing"));
        }
    }
    file.rewind()
}

/// A reader that tells a function how many bytes each read takes. The read fails if that does.
pub(crate) struct Counted<R, F: Fn(u64) -> io::Result<()>>(pub(crate) R, pub(crate) F);

impl<R: Seek, F: Fn(u64) -> io::Result<()>> Seek for Counted<R, F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

impl<R: Read, F: Fn(u64) -> io::Result<()>> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        (self.1)(len as u64).map(|()| len)
    }
}

/// A decoder whose errors say what they mean for the file.
pub(crate) struct Decompressed<R>(pub(crate) &'static str, pub(crate) R);

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(format, decoder) = self;
        let explain = |error: io::Error| match error.raw_os_error() {
            Some(_) => error,
            None => damaged(format, error),
        };
        decoder.read(buffer).map_err(explain)
    }
}

pub(crate) fn damaged(format: &str, cause: impl Display) -> io::Error {
    let reason = format!("its {format} data is truncated or damaged ({cause})");
    io::Error::other(reason)
}
