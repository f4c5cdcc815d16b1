//! Notices, errors and progress, all on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use parking_lot::Mutex;
use sigdb_runtime::redact;
use sigdb_search::report::printable;
use sigdb_search::{Event, Step};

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

/// Shows what the library reports. A progress bar shows only on a terminal, and is wiped at its end.
pub(crate) fn show(event: Event) {
    const STEPS: u64 = 1 << 40;
    static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

    let mut bar = BAR.lock();
    match (event, &*bar) {
        (Event::Notice(message), Some(bar)) => bar.suspend(|| notice(message)),
        (Event::Notice(message), None) => notice(message),
        (Event::Started(step), _) => {
            let style = ProgressStyle::with_template(match step {
                Step::Decrypting => "{msg}",
                _ => "{msg} [{bar:30}] {percent:>3}%  ETA {eta}",
            });
            let style = style.expect("the template is valid").progress_chars("=> ");
            let started = ProgressBar::new(STEPS)
                .with_style(style)
                .with_finish(ProgressFinish::AndClear);
            bar.insert(started).set_message(step.to_string());
        }
        (Event::Progress(_, share), Some(bar)) => bar.set_position((share * STEPS as f64) as u64),
        (Event::Finished(_), _) => *bar = None,
        _ => {}
    }
}
