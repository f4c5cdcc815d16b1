//! The one place where bytes become text. The libraries decide what the encoding is.

use std::borrow::Cow;
use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// chardetng takes a web domain for a hint. A western one makes it favour Windows-1252, without which it
/// reads `Tromsø` as Baltic.
const WESTERN: &[u8] = b"uk";

/// Bytes that are not known to be text in an encoding that sigdb reads.
#[derive(Debug, thiserror::Error)]
#[error("the encoding of its text is not recognised; save it as UTF-8")]
pub struct UnknownEncoding;

/// The text of a file or a name, without any byte-order mark. It may be in UTF-8, in UTF-16 with such a
/// mark, or in Windows-1252, which Excel's plain "CSV" has in western Europe and the Americas.
///
/// Fails if it seems to be in any other encoding. That guess is not to be trusted: a table with `µg` in
/// every row passes for Chinese.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, UnknownEncoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(Some(WESTERN), Utf8Detection::Allow);
    let (text, encoding, is_damaged) = guess.decode(bytes);
    let is_read = [UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252].contains(&encoding);
    (is_read && !is_damaged)
        .then_some(text)
        .ok_or(UnknownEncoding)
}

/// A name for a user to read. One that is not text shows its bytes, as in `\xcc\xee`, and so stays unique.
pub(crate) fn decode_name(bytes: &[u8]) -> String {
    decode_text(bytes).map_or_else(|_| bytes.escape_ascii().to_string(), Cow::into_owned)
}

/// A stream without its byte-order mark, and in UTF-8 if that said UTF-16. Any other bytes pass untouched:
/// sequences are ASCII, so only the names among them need [`decode_name`].
pub(crate) fn without_utf16(bytes: impl Read) -> impl Read {
    DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes)
}
