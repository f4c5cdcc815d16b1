//! The tests of the whole package that need no server and nothing installed.

#![cfg(test)]

#[cfg(feature = "services")]
mod decoders;
mod library;
#[cfg(feature = "services")]
mod manual;
#[cfg(feature = "services")]
mod parsers;
