use sigdb_api::Labels;
use sigdb_protocol::{EntryCounts, QueryCounts};
use sigdb_report::{Format, Scores, View};
use sigdb_sketch::{Overrides, Preset};

pub(crate) const TABLE: Format = Format::Table { width: usize::MAX };

/// The scores that `view` keeps, for a sample of magnitude 1,000.
pub(crate) fn scores(
    sample: &str,
    entries: impl Iterator<Item = EntryCounts> + Clone,
    view: &View,
) -> Scores {
    let parameters = Preset::Auto.parameters(20_000, &Overrides::default());
    let query = QueryCounts {
        name: sample.into(),
        magnitude: [1_000, 0],
        ..QueryCounts::default()
    };
    Scores::of_counts(view, &parameters.unwrap(), Labels::Names, &query, entries).unwrap()
}

pub(crate) fn view(sort: &str, top: Option<usize>, min_score: Option<f64>) -> View {
    let mut view = View::default();
    (view.sort, view.top, view.min_score) = (sort.parse().unwrap(), top, min_score);
    view
}

pub(crate) fn text(queries: &[Scores], view: &View, format: Format) -> String {
    let mut out = Vec::new();
    sigdb_report::write(&mut out, queries, view, format).unwrap();
    String::from_utf8(out).unwrap()
}

/// The entry in each row, with spaces between.
pub(crate) fn entry_column(tsv: &str) -> String {
    let rows = tsv.lines().skip(1);
    Vec::from_iter(rows.map(|row| row.split('\t').nth(1).unwrap())).join(" ")
}
