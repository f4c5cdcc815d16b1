//! Parts of a row that each get a sum of their own.

use std::ops::Range;

/// Some consecutive words of a row. It is treated as a row whose other bits are clear, and costs
/// only the work for its own.
#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    /// The place in the row of its first word.
    pub(crate) first: usize,
    pub(crate) words: &'a [u64],
}

impl<'a> Section<'a> {
    /// Each of these ranges of words of the first row, then of the second, and so on.
    pub(crate) fn of_each(rows: &[&'a [u64]], ranges: &[Range<usize>]) -> Vec<Self> {
        let of_row = |&row: &&'a [u64]| {
            ranges.iter().map(move |range| Self {
                first: range.start,
                words: &row[range.clone()],
            })
        };
        rows.iter().flat_map(of_row).collect()
    }
}
