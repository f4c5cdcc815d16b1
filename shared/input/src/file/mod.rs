//! One file's content, wherever it is kept and however it is compressed. Nothing here knows a format.

pub(crate) mod compression;
mod lines;
mod scratch;
mod source;
mod start;

pub(crate) use lines::Lines;
pub(crate) use scratch::Spool;
pub(crate) use source::Source;
pub(crate) use start::Start;
