//! A search by threshold on one machine.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use sigdb_protocol::ThresholdSearch;
use sigdb_report::{Reach, count};

use crate::error::{KeyError, require, unusable};
use crate::querier::selection::OpenSamples;
use crate::{Database, NoticeKind, Querier, Result, Scheme, Scores, Step};

/// What `sigdb search --scheme` takes: a [`Scheme`], or `threshold`, which has no keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SearchScheme {
    /// One that gives every entry's score.
    Exact(Scheme),
    /// See [`Querier::threshold`].
    Threshold,
}

impl FromStr for SearchScheme {
    type Err = KeyError;

    fn from_str(name: &str) -> Result<Self, KeyError> {
        match name {
            "threshold" => Ok(Self::Threshold),
            name => name.parse().map(Self::Exact),
        }
    }
}

impl fmt::Display for SearchScheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(scheme) => scheme.fmt(f),
            Self::Threshold => f.write_str("threshold"),
        }
    }
}

impl SearchScheme {
    /// A querier under this scheme, with fresh keys if it has any. Fails if none can be made.
    pub fn querier(self) -> Result<Querier> {
        match self {
            Self::Exact(scheme) => Querier::fresh_under(scheme),
            Self::Threshold => Querier::threshold(),
        }
    }
}

impl Querier {
    /// A querier under the scheme `threshold`, for [`Self::search`] in a database for outbreaks. Only the
    /// entries within a radius open, and their distances are counted from their records. The radius is the
    /// [view's](Self::view) greatest distance: 10 if it has none, and at most 50.
    ///
    /// Its calls that would encrypt a query for a file or a server fail. This one fails as [`Self::fresh`] does.
    pub fn threshold() -> Result<Self> {
        Ok(Self {
            by_threshold: true,
            ..Self::fresh()?
        })
    }

    /// Fails for a querier by threshold, which must not send a query under another scheme in its place.
    pub(super) fn require_exact(&self) -> Result<()> {
        require!(
            !self.by_threshold,
            "the scheme threshold searches only a database on this machine; give --db, or another scheme"
        );
        Ok(())
    }

    pub(super) fn search_by_threshold(
        &self,
        samples: &OpenSamples<'_>,
        database: &Database,
    ) -> Result<Vec<Scores>> {
        let radius = self.view.radius();
        let search = ThresholdSearch::new(database, radius, self.kernel)?;
        self.view.check(database.parameters()).map_err(unusable)?;
        let (sketches, left_out) = (
            samples.for_here(database.parameters())?,
            database.left_out(),
        );
        if left_out > 0 {
            let entries = count(
                left_out,
                "entry has too few loci, and is",
                "entries have too few loci, and are",
            );
            self.listener
                .notice(NoticeKind::LeftOut, format_args!("{entries} not searched"));
        }

        let (whole, mut all) = (Arc::new(self.listener.start(Step::Comparing)), Vec::new());
        for batch in sketches.chunks(search.together()) {
            let part = self
                .listener
                .within(&whole, batch.len() as f64 / sketches.len() as f64);
            let probes = Vec::from_iter(batch.iter().map(|sample| search.probe(sample)));
            let disclosed = search.run(&probes, &part.start(Step::Comparing))?;
            for (sample, disclosed) in batch.iter().zip(disclosed) {
                let reach = Reach {
                    radius,
                    left_out,
                    not_judged: search.gate().why_unjudged(&sample.filter),
                };
                let scores =
                    Scores::of_disclosed(&self.view, database, &sample.name, reach, disclosed);
                if let Some(reason) = scores.not_judged() {
                    self.listener.notice(
                        NoticeKind::LeftOut,
                        format_args!("the query {} is not judged: {reason}", sample.name),
                    );
                }
                all.push(scores);
            }
        }
        Ok(all)
    }
}
