//! Hiding how long a query took to sketch.
//!
//! An owner sees when its parameters are fetched and when the query comes. In between, encrypting
//! takes the same time for every query, but sketching takes longer the longer the query is.

use std::thread;
use std::time::{Duration, Instant};

use crate::NoticeKind;
use crate::notices::{Listener, STOP_POLL};

/// Sketching a bacterial genome takes less than this.
const SHORTEST: Duration = Duration::from_millis(500);
/// An allele table has no length to hide but its size, and a few rows take less than this.
const SHORTEST_FOR_TABLES: Duration = SHORTEST.checked_div(STEP * STEP).expect("it is not 0");
const STEP: u32 = 4;

/// Does the work, then waits until 0.5, 2, 8, 32, … seconds have passed since it began. For allele `tables`, two
/// shorter times come before those.
///
/// It waits after a failure too, since the owner sees the connection close when the call ends.
pub(crate) fn padded<T>(listener: &Listener, tables: bool, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let outcome = work();
    let whole = rounded_up(
        started.elapsed(),
        if tables {
            SHORTEST_FOR_TABLES
        } else {
            SHORTEST
        },
    );
    let left = || whole.saturating_sub(started.elapsed());
    if left().as_secs() >= 2 {
        listener.notice(NoticeKind::Waiting, format_args!(
            "waiting {} seconds, so that the owner can't tell the query's length from when it comes",
            left().as_secs()
        ));
    }
    while !left().is_zero() && !listener.is_stopped() {
        thread::sleep(left().min(STOP_POLL));
    }
    outcome
}

fn rounded_up(time: Duration, mut class: Duration) -> Duration {
    while class < time {
        class *= STEP;
    }
    class
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_fall_in_classes_that_are_four_times_apart() {
        let class = |millis| rounded_up(Duration::from_millis(millis), SHORTEST).as_millis();
        assert_eq!(
            [0, 499, 501, 1_999, 2_001, 100_000].map(class),
            [500, 500, 2_000, 2_000, 8_000, 128_000]
        );
    }

    #[test]
    fn a_stop_that_ends_the_wait_also_keeps_the_query_from_being_sent() {
        let only_once = std::sync::Mutex::new(Some(()));
        let listener =
            Listener::default().stop_when(move || only_once.lock().unwrap().take().is_some());
        padded(&listener, false, || ());
        assert!(listener.go_on().is_err());
    }

    /// Only the least time is checked, which no slow machine can fail.
    #[test]
    fn work_that_outlasts_one_class_waits_for_the_end_of_the_next() {
        let started = Instant::now();
        padded(&Listener::default(), false, || {
            thread::sleep(SHORTEST + Duration::from_millis(1))
        });
        assert!(started.elapsed() >= SHORTEST * STEP);
    }
}
