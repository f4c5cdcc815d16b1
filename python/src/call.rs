//! A call on a thread of its own, which Python watches.
//!
//! The work never waits for Python. So its pace, which an owner can see, doesn't depend on what is
//! done with its notices.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sigdb_search::error::ReadError;
use sigdb_search::report::Warnings;
use sigdb_search::{Error, ErrorKind, Event, Notice, NoticeKind, Step};

/// An error or a notice: its kind in a word, and its message.
pub(crate) type KindAndText = (String, String);

/// Gives a call's value, and the reasons for what that lacks. It runs on Python's thread.
pub(crate) type Finish =
    Box<dyn FnOnce(Python<'_>) -> PyResult<(Py<PyAny>, Vec<KindAndText>)> + Send>;

/// What the work and its watcher share.
#[derive(Clone, Default)]
pub(crate) struct Monitor {
    heard: Arc<Mutex<Heard>>,
    stopped: Arc<AtomicBool>,
    pub(crate) warnings: Warnings,
}

#[derive(Default)]
struct Heard {
    notices: Vec<Notice>,
    /// How many of those Python has had.
    passed_on: usize,
    step: Option<(Step, f64)>,
}

impl Monitor {
    pub(crate) fn on_event(&self) -> impl Fn(Event) + use<> {
        let heard = self.heard.clone();
        self.warnings.before(move |event| match event {
            Event::Notice(notice) => heard.lock().notices.push(notice),
            Event::Started(step) => heard.lock().step = Some((step, 0.0)),
            Event::Progress(step, share) => heard.lock().step = Some((step, share)),
            _ => {}
        })
    }

    pub(crate) fn stopped(&self) -> impl Fn() -> bool + use<> {
        let stopped = self.stopped.clone();
        move || stopped.load(Relaxed)
    }
}

#[pyclass(frozen, module = "sigdb._native")]
pub(crate) struct Call {
    monitor: Monitor,
    awaited: Mutex<Receiver<Finish>>,
    finish: Mutex<Option<Finish>>,
}

impl Call {
    pub(crate) fn start(
        work: impl FnOnce(&Monitor) -> sigdb_search::Result<Finish> + Send + 'static,
    ) -> PyResult<Self> {
        let (monitor, (send, awaited)) = (Monitor::default(), mpsc::channel());
        let shared = monitor.clone();
        thread::Builder::new().name("sigdb".into()).spawn(move || {
            let failed = |error| -> Finish {
                Box::new(move |py| Ok((py.None(), vec![kind_and_text(&error)])))
            };
            // After a second Ctrl-C nobody waits for it.
            let _ = send.send(work(&shared).unwrap_or_else(failed));
        })?;
        Ok(Self {
            monitor,
            awaited: Mutex::new(awaited),
            finish: Mutex::default(),
        })
    }
}

#[pymethods]
impl Call {
    /// Whether the work has ended, after waiting so long for that without the GIL.
    fn wait(&self, py: Python<'_>, seconds: f64) -> bool {
        let time = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        match py.detach(|| self.awaited.lock().recv_timeout(time)) {
            Ok(finish) => *self.finish.lock() = Some(finish),
            Err(RecvTimeoutError::Timeout) => return false,
            Err(RecvTimeoutError::Disconnected) => {}
        }
        true
    }

    /// The notices since this was last asked.
    fn notices(&self) -> Vec<KindAndText> {
        let heard = &mut *self.monitor.heard.lock();
        let first = std::mem::replace(&mut heard.passed_on, heard.notices.len());
        let kind_and_text = |notice: &Notice| (in_a_word(notice.kind()), notice.to_string());
        heard.notices[first..].iter().map(kind_and_text).collect()
    }

    /// The latest step, and the share of it that is done.
    fn step(&self) -> Option<(String, f64)> {
        let step = self.monitor.heard.lock().step;
        step.map(|(step, share)| (step.to_string(), share))
    }

    fn stop(&self) {
        self.monitor.stopped.store(true, Relaxed);
    }

    /// The value and the failures of work that has ended.
    fn take(&self, py: Python<'_>) -> PyResult<(Py<PyAny>, Vec<KindAndText>)> {
        let finish = self.finish.lock().take();
        finish.ok_or_else(|| PyRuntimeError::new_err("sigdb crashed: see standard error"))?(py)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The finish of a call that did all its work.
pub(crate) fn giving(
    value: impl for<'py> IntoPyObject<'py> + Send + 'static,
) -> sigdb_search::Result<Finish> {
    use pyo3::IntoPyObjectExt;
    Ok(Box::new(|py| Ok((value.into_py_any(py)?, Vec::new()))))
}

/// Plain data, as Python's dicts and lists.
pub(crate) struct Json(pub(crate) serde_json::Value);

impl<'py> IntoPyObject<'py> for Json {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        py.import("json")?
            .call_method1("loads", (self.0.to_string(),))
    }
}

/// These words are in docs/python.md, and programs match on them.
pub(crate) fn kind_and_text(error: &Error) -> KindAndText {
    let kind = match error.kind() {
        ErrorKind::Io(cause) | ErrorKind::Sequences(ReadError::Io { cause, .. })
            if cause.kind() == io::ErrorKind::NotFound =>
        {
            "missing_file"
        }
        // The operating system never gives this kind. The readers give it for damaged data.
        ErrorKind::Sequences(ReadError::Io { cause, .. })
            if cause.kind() == io::ErrorKind::Other =>
        {
            "sequences"
        }
        ErrorKind::Io(_) | ErrorKind::Sequences(ReadError::Io { .. }) => "io",
        ErrorKind::Sequences(_) | ErrorKind::NoQuery(_) => "sequences",
        ErrorKind::Database(_) => "database",
        ErrorKind::Key(_) => "key",
        ErrorKind::Format(_) => "format",
        ErrorKind::Server(_) | ErrorKind::NoResult(_) => "server",
        ErrorKind::BudgetSpent { .. } => "budget_spent",
        ErrorKind::Decrypt(_) | ErrorKind::WrongResult | ErrorKind::SecondResult => "decrypt",
        _ => "other",
    };
    (kind.into(), error.to_string())
}

/// `LeftOut` is `left_out`.
fn in_a_word(kind: NoticeKind) -> String {
    let mut word = String::new();
    for letter in format!("{kind:?}").chars() {
        word.extend((letter.is_uppercase() && !word.is_empty()).then_some('_'));
        word.push(letter.to_ascii_lowercase());
    }
    word
}
