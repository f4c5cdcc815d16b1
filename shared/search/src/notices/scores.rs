//! What a querier is told of scores that could mislead.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sigdb_report::count;

use crate::notices::{Examples, Listener};
use crate::report::{Column, View};
use crate::{NoticeKind, Scores, Verdict};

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

/// Says what one database's searches by threshold could not have found.
pub(crate) fn tell_reach(all: &[&Scores], view: &View, listener: &Listener) {
    let all = Vec::from_iter(
        all.iter()
            .filter_map(|scores| Some((scores.reach.as_ref()?, scores.finding(view)))),
    );
    let Some((reach, _)) = all.iter().min_by_key(|(reach, _)| reach.radius) else {
        return;
    };
    if let Some(asked) = view.asked_radius().filter(|&asked| asked > reach.radius) {
        let within = count(reach.radius, "difference", "differences");
        listener.notice(NoticeKind::Radius, format_args!(
            "the owner shows you only the entries within {within}, not the {asked} that you asked for"
        ));
    }
    if reach.left_out > 0 {
        let entries = count(reach.left_out, "entry is", "entries are");
        listener.notice(
            NoticeKind::LeftOut,
            format_args!("{entries} incomplete or mixed, and may have been missed"),
        );
    }
    let unjudged = all
        .iter()
        .filter(|(_, finding)| finding.outcome == Verdict::NotJudged);
    Examples::from_iter(unjudged.map(|(_, finding)| &finding.query)).tell(
        listener,
        NoticeKind::Unjudged,
        "query is not judged, so it may have matches that were not found",
        "queries are not judged, so they may have matches that were not found",
    );
}
