//! What a search warned of. Its report says so too, since that may be read by someone who saw no notice.

use std::sync::Arc;

use parking_lot::Mutex;
use sigdb_report::Caveats;

use crate::{Error, Event, NoticeKind};

/// Keeps a search's notices, for [`write_partial`](crate::report::write_partial).
#[derive(Clone, Debug, Default)]
pub struct Warnings(Arc<Mutex<Caveats>>);

impl Warnings {
    /// A function for events that keeps all notices but those of how the work is going, and passes every event on to `next`.
    pub fn before<F: Fn(Event)>(&self, next: F) -> impl Fn(Event) + use<F> {
        let kept = self.clone();
        move |event| {
            if let Event::Notice(notice) = &event {
                kept.keep(notice.kind(), notice.to_string());
            }
            next(event);
        }
    }

    fn keep(&self, kind: NoticeKind, sentence: String) {
        use NoticeKind::*;
        let mut kept = self.0.lock();
        let list = match kind {
            Waiting | Retrying | Downloading | Resumed | Submitted | QueryFile | SlowKey => return,
            LeftOut => &mut kept.missing,
            _ => &mut kept.warnings,
        };
        // Owners with different parameters mostly warn of the same samples.
        if !list.contains(&sentence) {
            list.push(sentence);
        }
    }

    /// Those notices, with `failures` among what is missing.
    pub fn and(&self, failures: &[Error]) -> Caveats {
        let mut kept = self.0.lock().clone();
        kept.missing.extend(failures.iter().map(Error::to_string));
        kept
    }
}
