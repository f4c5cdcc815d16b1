//! What the schemes that rest on lattices share: a [`Stream`] of random bytes, from which their
//! secrets and errors are drawn, and the [`Instructions`] that their loops run on.
//!
//! ```
//! use sigdb_lattice::Stream;
//!
//! let mut secret = [0; 2048];
//! Stream::fresh().ternary(&mut secret);
//! assert!(secret.iter().all(|coefficient| (-1..=1).contains(coefficient)));
//! ```

mod instructions;
mod random;

pub use instructions::Instructions;
pub use random::{Stream, seed};
