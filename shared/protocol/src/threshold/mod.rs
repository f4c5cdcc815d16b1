//! A search under the scheme `threshold`.

mod local;

pub use local::{Disclosed, Probe, ThresholdSearch, compare_records};
