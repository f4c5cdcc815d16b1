//! From a file's bytes to its text: decompression, then UTF-16 where a byte-order mark says so.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

use super::Source;

const BUFFER: usize = 1 << 16;

pub(super) fn text<'a>(
    source: &Source,
    on_bytes: &'a dyn Fn(u64),
) -> io::Result<Box<dyn BufRead + 'a>> {
    let inner = source.open()?;
    let mut file = BufReader::with_capacity(BUFFER, Counted { inner, on_bytes });
    let bytes: Box<dyn Read> = match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(Decompressed("gzip", MultiGzDecoder::new(file))),
        _ => Box::new(file),
    };
    let text = DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    Ok(Box::new(BufReader::with_capacity(BUFFER, text)))
}

struct Counted<'a, R> {
    inner: R,
    on_bytes: &'a dyn Fn(u64),
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(buffer)
            .inspect(|&len| (self.on_bytes)(len as u64))
    }
}

/// A decoder whose errors say what they mean for the file.
struct Decompressed<R>(&'static str, R);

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
