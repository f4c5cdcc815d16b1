//! The owner's steps: indexing sequences, and scoring queries against them.

mod adding;
mod compare;
mod indexer;
mod indexing;
mod metadata;

pub use compare::Owner;
pub use indexer::Indexer;
pub(crate) use indexing::Surveyed;
