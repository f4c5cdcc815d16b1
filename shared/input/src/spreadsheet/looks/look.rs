//! What the reader of each kind of workbook gives.

use std::collections::BTreeMap;

use calamine::{Data, Dimensions};

pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// How some cells are shown.
pub(super) enum Look {
    /// By this code of Excel's, such as `yyyy` or `0000`.
    Format(String),
    /// As this text.
    Text(String),
    /// As one cell, with the first one's content.
    Merged,
    /// Their rows are hidden.
    Hidden,
}

impl Look {
    /// That of a code, unless it leaves a cell as it is.
    pub(super) fn format(code: &str) -> Option<Self> {
        let is_plain = code.eq_ignore_ascii_case("general") || code == "@";
        (!is_plain).then(|| Self::Format(code.into()))
    }
}

pub(super) type Looks = Vec<(Dimensions, Look)>;
/// The cells that are not empty, by their row and column from 0.
pub(super) type Values = BTreeMap<(u32, u32), Data>;

pub(super) fn cell(row: u32, column: u32) -> Dimensions {
    Dimensions::new((row, column), (row, column))
}
