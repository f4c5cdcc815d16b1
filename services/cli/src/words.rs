//! The words that a flag takes, and the Python keyword of the same name.

use sigdb_search::{Ambiguous, Hinting, Labels, Preset, Split, Strand};

/// Each word with its meaning.
pub type Words<T> = &'static [(&'static str, T)];

/// For `--preset`.
pub const PRESETS: Words<Preset> = &[
    ("auto", Preset::Auto),
    ("paper", Preset::Paper),
    ("outbreak", Preset::Outbreak),
];
/// For `--strand`.
pub const STRANDS: Words<Strand> = &[
    ("canonical", Strand::Canonical),
    ("forward", Strand::Forward),
];
/// For `--ambiguous`.
pub const AMBIGUOUS: Words<Ambiguous> = &[("skip", Ambiguous::Skip), ("keep", Ambiguous::Keep)];
/// For `--entries` and `--queries`.
pub const SPLITS: Words<Split> = &[("file", Split::File), ("record", Split::Record)];
/// For `--labels`.
pub const LABELS: Words<Labels> = &[("opaque", Labels::Opaque), ("names", Labels::Names)];
/// For `--hints`.
pub const HINTS: Words<Hinting> = &[
    ("auto", Hinting::Auto),
    ("always", Hinting::Always),
    ("never", Hinting::Never),
];
