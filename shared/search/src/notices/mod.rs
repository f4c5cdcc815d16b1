//! All that users are told while a call runs: its progress, and notices of what was left out or could mislead.
//!
//! A [`Listener`] passes [`Event`]s to the caller. The public modules word the notices, each for one
//! subject. Nothing here changes a result.

pub(crate) mod entries;
mod event;
mod examples;
pub(crate) mod input;
pub(crate) mod isolates;
mod listener;
mod notice;
pub(crate) mod queries;
pub(crate) mod scores;
mod warnings;

pub use event::{Event, Step};
pub(crate) use examples::Examples;
pub(crate) use listener::{Listener, STOP_POLL};
pub use notice::{Notice, NoticeKind};
pub use warnings::Warnings;
