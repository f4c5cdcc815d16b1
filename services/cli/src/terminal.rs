//! Notices, errors and progress, all on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sigdb_protocol::Progress;
use sigdb_protocol::report::printable;
use sigdb_runtime::redact;

pub(crate) fn notice(message: impl Display) {
    say("notice", message);
}

pub(crate) fn error(error: &anyhow::Error) {
    say("error", format_args!("{error:#}"));
}

fn say(level: &str, message: impl Display) {
    let message = printable(&redact(&message.to_string()));
    // With standard error gone, there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{level}: {message}");
}

/// Prints help or a wrong command line's error, and exits. Those quote arguments and variables.
pub(crate) fn usage(error: &clap::Error) -> ! {
    let text = error.to_string();
    let shown = redact(&text);
    if shown == text {
        error.exit();
    }
    let _ = write!(io::stderr(), "{shown}");
    std::process::exit(error.exit_code())
}

/// "1 entry", "2 entries".
pub(crate) fn count(number: impl TryInto<u64>, one: &str, many: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {one}"),
        number => format!("{number} {many}"),
    }
}

/// Things for a notice to name. It keeps the first few, however many there are.
#[derive(Default)]
pub(crate) struct Examples {
    first: Vec<String>,
    total: usize,
}

impl Examples {
    pub(crate) fn push(&mut self, name: impl Display) {
        self.total += 1;
        if self.first.len() < 10 {
            self.first.push(name.to_string());
        }
    }

    /// Gives "2 entries are …: a, b" as a notice, if there are any.
    pub(crate) fn notice(&self, one: &str, many: &str) {
        if self.total > 0 {
            let more = if self.total > self.first.len() {
                ", …"
            } else {
                ""
            };
            notice(format_args!(
                "{}: {}{more}",
                count(self.total, one, many),
                self.first.join(", ")
            ));
        }
    }
}

/// A progress bar with an ETA. It shows only on a terminal, and is wiped when dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    const STEPS: u64 = 1 << 40;

    pub(crate) fn new(task: impl Display) -> Self {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {percent:>3}%  ETA {eta}");
        let style = style.expect("the template is valid").progress_chars("=> ");
        let bar = ProgressBar::new(Self::STEPS)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        bar.set_message(task.to_string());
        Self(bar)
    }

    /// This share of the work is done.
    pub(crate) fn set(&self, share: f64) {
        self.0.set_position((share * Self::STEPS as f64) as u64);
    }
}

impl Progress for Bar {
    fn advance(&self, fraction: f64) {
        self.0.inc((fraction * Self::STEPS as f64) as u64);
    }
}
