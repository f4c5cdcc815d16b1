//! What passes between the parties, in order. docs/formats.md has the bytes.
//!
//! A message is made from any bytes, and the step that takes it checks them.

macro_rules! message {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name(pub(crate) Vec<u8>);

        impl From<Vec<u8>> for $name {
            fn from(bytes: Vec<u8>) -> Self {
                Self(bytes)
            }
        }

        impl AsRef<[u8]> for $name {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }
    };
}

message! {
    /// From the owner: its half of 128 oblivious transfers.
    Offer
}
message! {
    /// From the querier: its profile, as the hidden choices of many more transfers.
    Request
}
message! {
    /// From the owner: tags for that one profile.
    Permit
}
message! {
    /// From the querier: those tags, encrypted.
    Query
}
message! {
    /// From the owner: a lock for each of some entries.
    Locks
}
