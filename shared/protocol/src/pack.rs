//! How a result's header lists the sums in one ciphertext: each by its entry, and by the magnitude
//! of its section. An entry of two sections is listed twice running, perhaps in two packs.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sigdb_database::{Entry, Handle, Labels};

use crate::scheme::{Layout, PackShape};

/// The bytes of a handle, and then of a magnitude, in a compact list. Both are big-endian.
const HANDLE: usize = 8;
const RECORD: usize = HANDLE + 3;

/// The two ways of listing entries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Listing {
    /// Each one's label and magnitude, as JSON.
    Plain(Labels),
    /// Each one's handle and magnitude, as bytes. That takes half the room.
    Compact,
}

impl Listing {
    pub(crate) fn of(layout: &dyn Layout, labels: Labels) -> Self {
        match labels {
            Labels::Opaque if layout.lists_handles_compactly() => Self::Compact,
            _ => Self::Plain(labels),
        }
    }

    /// At least the bytes of JSON for a pack with no entries, and for each entry besides its label.
    pub(crate) fn overheads(self, slots: u32) -> (usize, usize) {
        let pack = r#"{"width":21,"entries":[]},"#.len();
        match self {
            Self::Plain(_) => (pack, format!(r#"["",{slots}],"#).len()),
            Self::Compact => (pack, (4 * RECORD).div_ceil(3)),
        }
    }
}

/// The entries whose intersections one ciphertext holds, in order. One of its lists is empty.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pack {
    width: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    entries: Vec<(String, u32)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[serde(serialize_with = "write_records", deserialize_with = "read_records")]
    handles: Vec<[u8; RECORD]>,
}

impl Pack {
    pub(crate) fn new(width: u32, listing: Listing, sums: &[(&Entry, u32)]) -> Self {
        let record = |(entry, magnitude): &(&Entry, u32)| {
            let mut record = [0; RECORD];
            record[..HANDLE].copy_from_slice(&entry.handle.to_bytes());
            record[HANDLE..].copy_from_slice(&magnitude.to_be_bytes()[1..]);
            record
        };
        let (entries, handles) = match listing {
            Listing::Plain(labels) => {
                let plain = |&(entry, magnitude): &(&Entry, u32)| (entry.label(labels), magnitude);
                (sums.iter().map(plain).collect(), Vec::new())
            }
            Listing::Compact => (Vec::new(), sums.iter().map(record).collect()),
        };
        Self {
            width,
            entries,
            handles,
        }
    }

    pub(crate) fn shape(&self) -> PackShape {
        PackShape {
            width: self.width,
            sums: self.entries.len() + self.handles.len(),
        }
    }

    /// Whether all its entries are listed in this way. In two ways, one could be there twice unseen.
    pub(crate) fn keeps_to(&self, listing: Listing) -> bool {
        match listing {
            Listing::Plain(_) => self.handles.is_empty(),
            Listing::Compact => self.entries.is_empty(),
        }
    }

    /// Each sum's label and magnitude.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (String, u32)> + Clone {
        let unpack = |&[handle @ .., high, middle, low]: &[u8; RECORD]| {
            let magnitude = u32::from_be_bytes([0, high, middle, low]);
            (Handle::from_bytes(handle).to_string(), magnitude)
        };
        self.entries
            .iter()
            .cloned()
            .chain(self.handles.iter().map(unpack))
    }

    /// For each sum, bytes that tell its entry from the others that are listed in the same way.
    pub(crate) fn identities(&self) -> impl Iterator<Item = &[u8]> {
        let labels = self.entries.iter().map(|(label, _)| label.as_bytes());
        labels.chain(self.handles.iter().map(|record| &record[..HANDLE]))
    }
}

fn write_records<S: Serializer>(
    records: &[[u8; RECORD]],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&BASE64_URL_SAFE_NO_PAD.encode(records.as_flattened()))
}

fn read_records<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<[u8; RECORD]>, D::Error> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(String::deserialize(deserializer)?);
    match bytes.as_deref().map(<[u8]>::as_chunks) {
        Ok((records, [])) => Ok(records.to_vec()),
        _ => Err(D::Error::custom(format!(
            "expected {RECORD} bytes for each entry, in base64url"
        ))),
    }
}
