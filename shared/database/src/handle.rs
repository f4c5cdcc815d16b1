//! Opaque names for entries.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::str::FromStr;

use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::Error;

/// What a querier sees in place of an entry's name: an `h` and 16 hexadecimal digits. Parsing any
/// other text fails.
///
/// It is a hash of the entry's name and content, under a key that only the owner has. So it stays
/// the same from version to version, and says nothing to anyone else.
/// [`Database::resolve`](crate::Database::resolve) finds the name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Handle(u64);

impl Handle {
    /// The bytes that its digits spell.
    pub fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }

    /// The handle whose [`Self::to_bytes`] these are.
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(u64::from_be_bytes(bytes))
    }
}

impl fmt::Display for Handle {
    /// The letter keeps a spreadsheet from reading a handle as a number.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "h{:016x}", self.0)
    }
}

impl FromStr for Handle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut bytes = [0; 8];
        let digits = text.strip_prefix('h').unwrap_or_default();
        hex::decode_to_slice(digits, &mut bytes).map_err(|_| Error::NotAHandle(text.into()))?;
        Ok(Self::from_bytes(bytes))
    }
}

impl TryFrom<String> for Handle {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Handle> for String {
    fn from(handle: Handle) -> Self {
        handle.to_string()
    }
}

pub(crate) type HandleKey = Zeroizing<[u8; 32]>;

/// Gives every entry a name and a handle that no other has.
pub(crate) struct Namer {
    mac: Hmac<Sha256>,
    /// How many entries have asked for each name, and below for each handle. A name is held as its
    /// tag, 64 bits of its keyed hash, to save memory.
    names: HashMap<u64, u32>,
    handles: HashMap<u64, u32>,
    /// The names of the entries that had them already.
    reserved: HashSet<u64>,
}

impl Namer {
    pub(crate) fn new(key: &HandleKey) -> Self {
        let mac = Hmac::new_from_slice(&key[..]).expect("HMAC takes a key of any length");
        Self {
            mac,
            names: HashMap::new(),
            handles: HashMap::new(),
            reserved: HashSet::new(),
        }
    }

    /// The secret of the database's commitments. A handle's hash starts with 32 bytes of content, and no
    /// name's is ever shown, so no handle shows any of this.
    pub(crate) fn secret(&self) -> Zeroizing<[u8; 32]> {
        let secret = self
            .mac
            .clone()
            .chain_update("sigdb threshold secret 1")
            .finalize();
        Zeroizing::new(secret.into_bytes().into())
    }

    /// Notes the name and handle of an entry that has them already.
    pub(crate) fn reserve(&mut self, name: &str, handle: Handle) {
        let name = tag(&self.mac, name);
        self.reserved.insert(name);
        self.names.insert(name, 1);
        self.handles.insert(handle.0, 1);
    }

    pub(crate) fn is_reserved(&self, name: &str) -> bool {
        !self.reserved.is_empty() && self.reserved.contains(&tag(&self.mac, name))
    }

    pub(crate) fn has(&self, name: &str, content: &[u8; 32]) -> bool {
        let handle = tag(&self.mac.clone().chain_update(content), name);
        self.handles.contains_key(&handle)
    }

    /// An entry's unique name, and its handle. The handle is hashed from the name and the content,
    /// so it never passes to another sequence. The second entry with a name is called `name#2`, and
    /// so on.
    pub(crate) fn assign(&mut self, name: &str, content: &[u8; 32]) -> (String, Handle) {
        let with_content = self.mac.clone().chain_update(content);
        let (_, handle) = claim(&mut self.handles, &with_content, name);
        let (name, _) = claim(&mut self.names, &self.mac, name);
        (name, Handle(handle))
    }
}

fn tag(mac: &Hmac<Sha256>, name: &str) -> u64 {
    let tag = mac.clone().chain_update(name).finalize().into_bytes();
    u64::from_be_bytes(std::array::from_fn(|i| tag[i]))
}

/// The name, numbered if need be so that its tag is new, and that tag.
fn claim(asked: &mut HashMap<u64, u32>, mac: &Hmac<Sha256>, name: &str) -> (String, u64) {
    let mut name = name.to_owned();
    loop {
        let tag = tag(mac, &name);
        let count = asked.entry(tag).or_default();
        *count += 1;
        if *count == 1 {
            return (name, tag);
        }
        name = format!("{name}#{count}");
    }
}
