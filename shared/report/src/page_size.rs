//! How much a report lists, so that its file stays under 5 MB.

/// The most entries that are listed for one query.
pub(crate) const MOST_ROWS: usize = 20_000;
/// The most bytes in all queries' lists together.
pub(crate) const LISTED_BYTES: usize = 3_500_000;

/// The most entries that a page can list for each of so many queries. No row takes under 20 bytes.
pub(crate) fn most_rows(queries: usize) -> usize {
    MOST_ROWS.min(LISTED_BYTES / 20 / queries.max(1))
}
