//! Opening a file through its layers of compression.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::source::Source;
use crate::error::ReadError;
use crate::text::without_utf16;

const BUFFER: usize = 1 << 16;
/// Browsers and pipelines sometimes compress a file that is compressed already.
const MOST_LAYERS: usize = 3;
/// The empty block that ends a bgzip file. Without it, one that is cut between blocks looks whole.
const BGZIP_END: &[u8; 28] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

pub(crate) fn open<'a>(
    source: &Source,
    on_bytes: &'a dyn Fn(u64),
) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut inner = source.open()?;
    check_bgzip_end(&mut inner)?;
    text(Box::new(Counted { inner, on_bytes }))
}

/// The first `most` bytes of a file's text, by which its format is told.
pub(crate) fn start(source: &Source, most: u64) -> Result<Vec<u8>, ReadError> {
    let mut start = Vec::new();
    let read = open(source, &|_| ()).and_then(|text| text.take(most).read_to_end(&mut start));
    read.map(|_| start).map_err(|cause| source.error(cause))
}

enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

fn compression(start: &[u8]) -> Option<Compression> {
    match start {
        [0x1f, 0x8b, ..] => Some(Compression::Gzip),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Compression::Bzip2),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Compression::Xz),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Some(Compression::Zstd)
        }
        _ => None,
    }
}

/// Takes every layer of compression off, through concatenated streams too. Each layer is read through
/// what `watch` makes of it.
pub(crate) fn decompressed<'a>(
    bytes: Box<dyn Read + 'a>,
    watch: impl Fn(Box<dyn Read + 'a>) -> Box<dyn Read + 'a>,
) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut bytes = BufReader::with_capacity(BUFFER, bytes);
    for _ in 0..MOST_LAYERS {
        let layer: Box<dyn Read> = match compression(bytes.fill_buf()?) {
            Some(Compression::Gzip) => Box::new(Decompressed(
                "gzip",
                flate2::bufread::MultiGzDecoder::new(bytes),
            )),
            Some(Compression::Bzip2) => Box::new(Decompressed(
                "bzip2",
                bzip2::bufread::MultiBzDecoder::new(bytes),
            )),
            Some(Compression::Xz) => {
                Box::new(Decompressed("xz", lzma_rust2::XzReader::new(bytes, true)))
            }
            Some(Compression::Zstd) => {
                let mut decoder = zstd::Decoder::with_buffer(bytes)?;
                // Genomes are often compressed with --long.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(Decompressed("zstd", decoder))
            }
            None => break,
        };
        bytes = BufReader::with_capacity(BUFFER, watch(layer));
    }
    Ok(bytes)
}

pub(crate) fn text<'a>(bytes: Box<dyn Read + 'a>) -> io::Result<Box<dyn BufRead + 'a>> {
    let text = without_utf16(decompressed(bytes, |layer| layer)?);
    Ok(Box::new(BufReader::with_capacity(BUFFER, text)))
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
            return Err(io::Error::other(
                "its bgzip data is truncated or damaged (the end-of-file block is missing)",
            ));
        }
    }
    file.rewind()
}

/// A reader that tells how many bytes each read takes.
pub(crate) struct Counted<'a, R> {
    pub(crate) inner: R,
    pub(crate) on_bytes: &'a dyn Fn(u64),
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&len| (self.on_bytes)(len as u64))
    }
}

/// A decoder whose errors say what they mean for the file.
pub(crate) struct Decompressed<R>(pub(crate) &'static str, pub(crate) R);

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1
            .read(buffer)
            .map_err(|error| match error.raw_os_error() {
                Some(_) => error,
                None => io::Error::other(format!(
                    "its {} data is truncated or damaged ({error})",
                    self.0
                )),
            })
    }
}
