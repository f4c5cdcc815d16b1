//! What a search left out. Its report says so, since that may be read by someone who saw no notice.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{Error, Event, NoticeKind};

/// Keeps a search's notices of what it left out, for [`write_partial`](crate::report::write_partial).
#[derive(Clone, Debug, Default)]
pub struct LeftOut(Arc<Mutex<Vec<String>>>);

impl LeftOut {
    /// A function for events that keeps those notices, and passes every event on to `next`.
    pub fn before<F: Fn(Event)>(&self, next: F) -> impl Fn(Event) + use<F> {
        let kept = self.0.clone();
        move |event| {
            if let Event::Notice(notice) = &event
                && notice.kind() == NoticeKind::LeftOut
            {
                let mut kept = kept.lock();
                kept.push(notice.to_string());
                // Owners with different parameters mostly leave out the same samples.
                kept.dedup();
            }
            next(event);
        }
    }

    /// Those notices, and then `failures`.
    pub fn and(&self, failures: &[Error]) -> Vec<String> {
        let kept = self.0.lock();
        let failures = failures.iter().map(Error::to_string);
        kept.iter().cloned().chain(failures).collect()
    }
}
