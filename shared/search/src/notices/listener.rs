//! Passing events to the caller, and hearing from it when to stop.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use sigdb_input::Collection;
use sigdb_protocol::Progress;

use crate::{ErrorKind, Event, Notice, NoticeKind, Result, Step};

/// How often a call that is waiting asks whether to stop.
pub(crate) const STOP_POLL: Duration = Duration::from_millis(50);

/// The caller's functions: one hears events, and one says when to stop. By default, nobody listens
/// and nothing stops.
#[derive(Clone)]
pub(crate) struct Listener {
    on_event: Arc<dyn Fn(Event) + Send + Sync>,
    stopped: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Listener {
    pub(crate) fn on_event(&self, on_event: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let (on_event, stopped) = (Arc::new(on_event), self.stopped.clone());
        Self { on_event, stopped }
    }

    pub(crate) fn stop_when(&self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        // Said once, it holds. Otherwise it could end the wait that hides a sample's length, and the
        // query then be sent all the same.
        let said = AtomicBool::new(false);
        let stopped = Arc::new(move || {
            if !said.load(Relaxed) && stopped() {
                said.store(true, Relaxed);
            }
            said.load(Relaxed)
        });
        let on_event = self.on_event.clone();
        Self { on_event, stopped }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        (self.stopped)()
    }

    /// Fails if the caller has said to stop.
    pub(crate) fn go_on(&self) -> Result<()> {
        match self.is_stopped() {
            true => Err(ErrorKind::Stopped.into()),
            false => Ok(()),
        }
    }

    /// Has the reading of `collection` stop when the caller says so.
    pub(crate) fn watch(&self, collection: Collection) -> Collection {
        let stopped = self.stopped.clone();
        collection.stop_when(move || stopped())
    }

    pub(crate) fn notice(&self, kind: NoticeKind, message: impl fmt::Display) {
        (self.on_event)(Event::Notice(Notice::new(kind, message)));
    }

    /// A listener that passes everything on, with `subject` before each notice.
    pub(crate) fn about(&self, subject: String) -> Self {
        let inner = self.clone();
        self.on_event(move |event| match event {
            Event::Notice(notice) => {
                inner.notice(notice.kind(), format_args!("{subject}: {notice}"))
            }
            event => (inner.on_event)(event),
        })
    }

    /// A listener that passes notices on, and counts each step as `share` of `whole`'s work. Its steps
    /// may overlap, if they are of different kinds.
    pub(crate) fn within(&self, whole: &Arc<Meter>, share: f64) -> Self {
        let (inner, whole) = (self.clone(), Arc::downgrade(whole));
        let counted = Mutex::new(HashMap::new());
        self.on_event(move |event| {
            let mut counted = counted.lock();
            let more = match event {
                Event::Progress(step, done) => done - counted.insert(step, done).unwrap_or(0.0),
                Event::Finished(step) => 1.0 - counted.remove(&step).unwrap_or(0.0),
                Event::Started(_) => return,
                Event::Notice(_) => return (inner.on_event)(event),
            };
            whole
                .upgrade()
                .iter()
                .for_each(|whole| whole.advance(more * share));
        })
    }

    pub(crate) fn start(&self, step: Step) -> Meter {
        (self.on_event)(Event::Started(step));
        Meter {
            listener: self.clone(),
            step,
            done: Mutex::new(0.0),
        }
    }
}

impl Default for Listener {
    fn default() -> Self {
        Self {
            on_event: Arc::new(drop),
            stopped: Arc::new(|| false),
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// Reports a step's progress, and its end when dropped.
pub(crate) struct Meter {
    listener: Listener,
    step: Step,
    /// It is locked while the listener is told, so that reports from two threads stay in order.
    done: Mutex<f64>,
}

impl Meter {
    /// This share of the work is done in all.
    pub(crate) fn set(&self, share: f64) {
        self.report(|_| share);
    }

    fn report(&self, share: impl FnOnce(f64) -> f64) {
        let mut done = self.done.lock();
        *done = share(*done).clamp(0.0, 1.0);
        (self.listener.on_event)(Event::Progress(self.step, *done));
    }
}

impl Progress for Meter {
    fn advance(&self, fraction: f64) {
        self.report(|done| done + fraction);
    }

    fn stopped(&self) -> bool {
        self.listener.is_stopped()
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        (self.listener.on_event)(Event::Finished(self.step));
    }
}
