//! A chunk and its progress, in the forms that the schemes' crates take.

use sigdb_database::Chunk;

use crate::Progress;

/// A chunk's filters, as the schemes' crates take them.
pub(super) fn filters(chunk: &Chunk) -> Vec<&[u64]> {
    chunk
        .entries()
        .iter()
        .map(|entry| entry.filter.words())
        .collect()
}

/// Gives `sum` a row for each section of each of a chunk's filters: the filter with its other
/// sections cleared.
pub(super) fn with_rows<T>(chunk: &Chunk, sum: impl FnOnce(&[&[u64]]) -> T) -> T {
    let (filters, sections) = (filters(chunk), chunk.parameters().sections());
    if sections.len() == 1 {
        return sum(&filters);
    }
    let rows = Vec::from_iter(filters.iter().flat_map(|filter| {
        sections.iter().map(|section| {
            let mut row = vec![0; filter.len()];
            row[section.clone()].copy_from_slice(&filter[section.clone()]);
            row
        })
    }));
    sum(&Vec::from_iter(rows.iter().map(Vec::as_slice)))
}

/// `progress` as one function, which hears of a share of the work and says whether to go on.
pub(super) fn go_on(progress: &dyn Progress) -> impl Fn(f64) -> bool + Sync {
    |share| {
        progress.advance(share);
        !progress.stopped()
    }
}
