//! What a querier is told of scores that could mislead.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sigdb_report::count;

use crate::notices::Listener;
use crate::report::{Column, View};
use crate::{NoticeKind, Scores};

/// Remembers the advice that is about a database, since many samples would each call for it.
#[derive(Debug, Default)]
pub(crate) struct ScoreNotices {
    of_distances: AtomicBool,
    of_unjudged: AtomicBool,
}

impl ScoreNotices {
    pub(crate) fn advise(&self, scores: &Scores, view: &View, listener: &Listener) {
        let query = &scores.query;
        // Where k-mers are sampled, a few changed bases most likely leave no trace.
        let alike = scores.near_identical();
        if alike > 1 && scores.parameters.scaled() > 1 && !self.of_distances.swap(true, Relaxed) {
            listener.notice(NoticeKind::NearIdentical, format_args!(
                "{alike} entries are nearly identical to the query {query}, and these scores can't tell which is nearest; \
                 a database made with --preset outbreak counts their differences"
            ));
        }
        if let Some(entry) = scores
            .closer_than_first()
            .filter(|_| view.sort == Column::Iou)
        {
            listener.notice(NoticeKind::Outranked, format_args!(
                "{entry} agrees with the query {query} better than the first entry does, and ranks lower only \
                 for its gaps or its length; --sort ani ranks by identity alone, however short an entry is"
            ));
        }
        if scores.unjudged() > 0 && !self.of_unjudged.swap(true, Relaxed) {
            listener.notice(NoticeKind::Unjudged, format_args!(
                "{} can't be told from chance against the query {query}, since one of the two fills nearly all of its \
                 filter or keeps only a few k-mers, so the estimates are empty; entries of very different lengths need databases of their own",
                count(scores.unjudged(), "entry", "entries"),
            ));
        }
    }
}
