//! The layout of a query's or a result's file.
//!
//! | bytes | |
//! |---|---|
//! | 8 | `SIGDBQRY` or `SIGDBRES` |
//! | 4 | the header's length, big-endian |
//! | | the header: a JSON object with `format` and `scheme` |
//! | | ciphertexts, as many and as wide as the header says |
//! | 32 | SHA-256 of all that comes before |

use std::io::{self, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{FileKind, FormatError, SearchScheme};

/// The newest format that this build reads. Under a [`Scheme`](crate::Scheme), a file has the one that its parameters need.
const NEWEST_FORMAT: u64 = 3;
/// That of the files of a search by threshold.
pub(crate) const THRESHOLD_FORMAT: u64 = 3;

pub(crate) trait FileHeader: Serialize + DeserializeOwned {
    const KIND: FileKind;

    /// The bytes of ciphertext that follow.
    fn body_len(&self) -> Result<u64, FormatError>;
}

/// The header of a file of either kind of search.
pub(crate) enum EitherHeader<E, T> {
    Exact(E),
    Threshold(T),
}

impl<E: FileHeader, T: FileHeader> EitherHeader<E, T> {
    pub(crate) fn body_len(&self) -> Result<u64, FormatError> {
        match self {
            Self::Exact(header) => header.body_len(),
            Self::Threshold(header) => header.body_len(),
        }
    }
}

pub(crate) fn write<H: FileHeader>(header: &H, body: &[u8], mut out: impl Write) -> io::Result<()> {
    let header = serde_json::to_vec(header)?;
    let len = u32::try_from(header.len())
        .ok()
        .filter(|&len| len <= H::KIND.largest_header());
    let len = len.ok_or_else(|| io::Error::other("there are too many entries for one file"))?;
    let mut checksum = Sha256::new();
    for part in [H::KIND.magic(), &len.to_be_bytes()[..], &header, body] {
        checksum.update(part);
        out.write_all(part)?;
    }
    out.write_all(&checksum.finalize())
}

/// The frame in memory. It is made in one piece, since growing would copy a large body.
pub(crate) fn to_bytes(header: &impl FileHeader, body: &[u8]) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(12 + serde_json::to_vec(header)?.len() + body.len() + 32);
    write(header, body, &mut bytes).map(|()| bytes)
}

/// `at_hand` is how many bytes the input is known to have. Room for those is taken at once.
pub(crate) fn read<E: FileHeader, T: FileHeader>(
    input: impl Read,
    at_hand: usize,
) -> Result<(EitherHeader<E, T>, Vec<u8>), FormatError> {
    let mut frame = HashingReader::new(input, at_hand);
    let header = frame.header()?;
    let body = frame.take(header.body_len()?)?;
    let mut rest = Vec::new();
    frame.input.take(33).read_to_end(&mut rest)?;
    match rest.len() {
        ..32 => Err(FormatError::Truncated),
        _ if rest[..] == frame.checksum.finalize()[..] => Ok((header, body)),
        _ => Err(FormatError::Checksum),
    }
}

/// The header at the start of a frame, and how many bytes it takes with what comes before it.
pub(crate) fn read_header<E: FileHeader, T: FileHeader>(
    start: &[u8],
) -> Result<(EitherHeader<E, T>, usize), FormatError> {
    let mut frame = HashingReader::new(start, start.len());
    let header = frame.header()?;
    Ok((header, start.len() - frame.input.len()))
}

struct HashingReader<R> {
    input: R,
    at_hand: usize,
    checksum: Sha256,
}

impl<R: Read> HashingReader<R> {
    fn new(input: R, at_hand: usize) -> Self {
        let checksum = Sha256::new();
        Self {
            input,
            at_hand,
            checksum,
        }
    }

    /// Memory grows with the bytes that really arrive, not with the length that was claimed.
    fn take(&mut self, len: u64) -> Result<Vec<u8>, FormatError> {
        let mut bytes = Vec::with_capacity(len.min(self.at_hand as u64) as usize);
        self.input.by_ref().take(len).read_to_end(&mut bytes)?;
        self.checksum.update(&bytes);
        (bytes.len() as u64 == len)
            .then_some(bytes)
            .ok_or(FormatError::Truncated)
    }

    fn header<E: FileHeader, T: FileHeader>(&mut self) -> Result<EitherHeader<E, T>, FormatError> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
            scheme: Option<String>,
        }

        let wanted = E::KIND;
        match self.take(8).map(|magic| FileKind::of(&magic)) {
            Ok(Some(found)) if found == wanted => {}
            Ok(Some(found)) => return Err(FormatError::WrongKind { found, wanted }),
            Ok(None) | Err(FormatError::Truncated) => return Err(FormatError::NotA(wanted)),
            Err(error) => return Err(error),
        }
        let len = u32::from_be_bytes(self.take(4)?.try_into().expect("it took four bytes"));
        if len > wanted.largest_header() {
            return Err(FormatError::Header(format!("{len} bytes is too long")));
        }
        let json = self.take(len.into())?;
        let invalid = |error: serde_json::Error| FormatError::Header(error.to_string());
        let Versioned { format, scheme } = serde_json::from_slice(&json).map_err(invalid)?;
        let header = match (format, scheme.map(|name| name.parse())) {
            (0, _) => return Err(FormatError::Header("there is no format 0".into())),
            _ if format > NEWEST_FORMAT => return Err(FormatError::Newer(format)),
            (_, Some(Ok(SearchScheme::Threshold))) => {
                serde_json::from_slice(&json).map(EitherHeader::Threshold)
            }
            (_, Some(Err(unknown))) => return Err(FormatError::Header(unknown.to_string())),
            _ => serde_json::from_slice(&json).map(EitherHeader::Exact),
        };
        header.map_err(invalid)
    }
}
