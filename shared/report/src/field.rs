//! The columns of one output: sigdb's own, the owner of each row, and what the owners publish.

use serde_json::{Value, json};

use crate::column::Cell;
use crate::scores::Row;
use crate::{Column, Scores, printable};

const OWNER: &str = "owner";
/// The last columns of CSV and TSV, where there are allele distances.
pub(crate) const OF_FINDING: [&str; 2] = ["outcome", "reason"];

/// One column of an output.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    Own(Column),
    Owner,
    /// A pair's [reason](crate::Match::reason).
    Reason,
    /// Owners' columns share a field if their titles differ only in case.
    Published {
        title: String,
        name: String,
    },
}

impl Field {
    /// Those for programs. What a search adds comes last, so that the others keep their places.
    pub(crate) fn all(queries: &[Scores]) -> Vec<Self> {
        let kinds = queries.iter().map(|scores| Column::of(&scores.parameters));
        let own = kinds
            .max_by_key(|columns| columns.len())
            .unwrap_or(Column::ALL);
        let own = own.iter().copied().map(Self::Own);
        own.chain(Self::owner(queries))
            .chain(Self::published(queries))
            .chain(has_loci(queries).then_some(Self::Reason))
            .collect()
    }

    /// Those for people, without the query's name.
    pub(crate) fn shown(queries: &[Scores]) -> Vec<Self> {
        let mut fields = Vec::from_iter(Self::owner(queries).filter(|_| queries.len() > 1));
        let shown = |scores: &Scores| Column::shown(&scores.parameters);
        for column in queries.iter().flat_map(shown) {
            if !fields.contains(&Self::Own(column)) {
                fields.push(Self::Own(column));
            }
        }
        fields.extend(Self::published(queries));
        fields
    }

    /// `fields`, and then the reason if one of these rows has any.
    pub(crate) fn with_reason(mut fields: Vec<Self>, rows: &[Row<'_>]) -> Vec<Self> {
        fields.extend(
            rows.iter()
                .any(|(_, row)| row.reason.is_some())
                .then_some(Self::Reason),
        );
        fields
    }

    pub(crate) fn owner(queries: &[Scores]) -> Option<Self> {
        let named = queries.iter().any(|scores| scores.origin.owner.is_some());
        named.then_some(Self::Owner)
    }

    /// The owner chose the titles, so one that is taken gets a prefix: it must not pass for a score.
    pub(crate) fn published(queries: &[Scores]) -> Vec<Self> {
        let (mut fields, mut taken) = (Vec::new(), vec![OWNER]);
        if has_loci(queries) {
            taken.extend(OF_FINDING);
        }
        for title in queries.iter().flat_map(Scores::published) {
            if fields.iter().any(|field: &Self| field.has_title(title)) {
                continue;
            }
            let mut name = title.clone();
            while name.trim().parse::<Column>().is_ok()
                || taken
                    .iter()
                    .any(|own| name.trim().eq_ignore_ascii_case(own))
                || fields
                    .iter()
                    .any(|field| field.name().eq_ignore_ascii_case(&name))
            {
                name.insert_str(0, "metadata_");
            }
            let title = title.clone();
            fields.push(Self::Published { title, name });
        }
        fields
    }

    fn has_title(&self, wanted: &str) -> bool {
        matches!(self, Self::Published { title, .. } if title.eq_ignore_ascii_case(wanted))
    }

    /// Its heading, which may be the owner's text.
    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Own(column) => column.name(),
            Self::Owner => OWNER,
            Self::Reason => OF_FINDING[1],
            Self::Published { name, .. } => name,
        }
    }

    pub(crate) fn meaning(&self) -> &'static str {
        match self {
            Self::Own(column) => column.meaning(),
            Self::Owner => "Whose database the entry is in.",
            Self::Reason => "Why the pair is not judged, or how its distance may be too high.",
            Self::Published { .. } => "Published by the owner.",
        }
    }

    pub(crate) fn is_text(&self) -> bool {
        !matches!(self, Self::Own(column) if !matches!(column, Column::Query | Column::Entry))
    }

    pub(crate) fn cell<'a>(&self, (scores, row): Row<'a>) -> Cell<'a> {
        let text = match self {
            Self::Own(column) => return column.cell(scores, row),
            Self::Owner => scores.origin.owner.as_ref(),
            Self::Reason => row.reason.as_ref(),
            Self::Published { .. } => {
                let place = scores
                    .published()
                    .iter()
                    .position(|title| self.has_title(title));
                place.and_then(|place| row.metadata.get(place))
            }
        };
        text.filter(|text| !text.is_empty())
            .map_or(Cell::Empty, |text| Cell::Text(text))
    }

    /// A cell, rounded for reading.
    pub(crate) fn rounded(&self, row: Row<'_>) -> String {
        let is_p_value = *self == Self::Own(Column::PValue);
        match self.cell(row) {
            Cell::Text(name) => printable(name),
            Cell::Count(count) => count.to_string(),
            Cell::Empty if *self == Self::Reason => String::new(),
            Cell::Empty => "-".to_owned(),
            Cell::Fraction(p) if is_p_value && p < 1e-300 => "<1e-300".to_owned(),
            Cell::Fraction(p) if is_p_value && p < 1e-3 => format!("{p:.1e}"),
            Cell::Fraction(fraction) => format!("{fraction:.4}"),
        }
    }
}

fn has_loci(queries: &[Scores]) -> bool {
    queries.iter().any(|scores| scores.parameters.has_loci())
}

/// The headings of a table on a page.
pub(crate) fn headings(fields: &[Field]) -> Value {
    let heading = |field: &Field| json!({"name": printable(field.name()), "meaning": field.meaning(), "text": field.is_text()});
    fields.iter().map(heading).collect()
}
