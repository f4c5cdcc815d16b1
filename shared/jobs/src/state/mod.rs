//! What is stored about jobs, and every way in which it may change.
//!
//! Nothing here reads a clock or a store: each change is a plain function of the stored values and
//! the time. `store.rs` loads the values, calls one of these functions, and saves the outcome.
//!
//! ```text
//!          reserve             accept           start            end
//! nothing ────────▶ uploading ───────▶ queued ───────▶ running ───────▶ done
//!    ▲                  │                │             │ ▲ issue        failed
//!    └──── release ─────┘                │             └─┘ count        cancelled
//!                                        └──────────── end ───────────▶
//! ```
//!
//! A job is charged for at `accept`. Under the scheme `threshold` it was paid for before, with its permit.
//!
//! A message may come twice, late or never, so each function looks at the state first, and does
//! nothing if its moment has passed. One way leads out of an ended state: an operator may `reopen`
//! a job that failed with a dead letter, which is a message that no worker could handle.

mod budget;
mod job;
mod ledger;
mod permit;
mod stored;
#[cfg(test)]
mod tests;

pub(crate) use budget::Spent;
pub(crate) use job::Upload;
pub use job::{Job, Locking};
pub(crate) use ledger::Ledger;
pub use ledger::{PIECE_BYTES, Phase, Ticket};
pub use permit::Permit;
pub(crate) use permit::{MadeOffer, OpenOffers, Seed};
pub(crate) use stored::{JobEnd, StoredState, TenantLimits};
