//! A search under the scheme `threshold`, in which only the entries within a *radius* open.
//!
//! `sigdb_threshold` has the cryptography. This gives it a database's entries and a sample's profile, frames
//! its messages as files, and counts the differences to the record of each entry that opens.
//!
//! | file | who | step |
//! |---|---|---|
//! | `ask.rs` | querier | from the owner's offer to a request, and from the permit to the query's file |
//! | `lock.rs` | owner | from that file to each chunk's locks |
//! | `result.rs` | | the result's file, which holds them |
//! | `open.rs` | querier | from results and its downloads to the entries that are near |
//! | `local.rs` | both | all of it on one machine, with no files |
//! | `cheat.rs` | owner | no step: what a cheat would open, worked out in the clear |

mod ask;
mod cheat;
mod local;
mod lock;
mod note;
mod open;
mod result;
mod terms;

pub use ask::{Asking, ThresholdHeader};
pub use cheat::{Opening, Simulation};
pub use local::{Probe, ThresholdSearch, compare_records};
pub use lock::{LockPlan, PermittedQuery};
pub use open::{Disclosed, Downloaded, Found, Openable};
pub use result::{LockedResult, Searched};
pub use terms::{exchange_terms, gate_digest, item_bytes, public_files};
