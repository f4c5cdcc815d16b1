//! Reading some chunks while others are scored, for a scheme that is about as quick as a disk.
//!
//! A *lane* is a thread that reads a chunk, scores it, and takes the next. There is one more lane
//! than there are cores, so that while one waits for its file no core does. And each chunk is scored
//! where it was read, so none waits in memory or moves between the cores' caches.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Each lane holds a chunk, and there are no more lanes than have room in so many bytes, or two.
/// Any further cores help within the chunks.
const ROOM: usize = 256 << 20;
const MOST_LANES: usize = 8;

/// If no threads can be started, the usual ones do.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let threads = rayon::current_num_threads() + 1;
    ThreadPoolBuilder::new().num_threads(threads).build().ok()
});

/// `work` of each number below `count`, in order, where each holds about `bytes_each` meanwhile.
/// After a failure no more is begun.
pub(crate) fn map<T: Send, E: Send>(
    count: usize,
    bytes_each: usize,
    work: impl Fn(usize) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let most_lanes = (ROOM / bytes_each.max(1)).clamp(2, MOST_LANES);
    let next = AtomicUsize::new(0);
    let lane = |_| {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        let done = taken
            .take_while(|&index| index < count)
            .map(|index| Ok((index, work(index)?)));
        done.collect::<Result<Vec<_>, E>>()
            .inspect_err(|_| next.store(count, Relaxed))
    };
    let run = || {
        let lanes = (0..rayon::current_num_threads().min(most_lanes)).into_par_iter();
        lanes
            .with_max_len(1)
            .map(lane)
            .collect::<Result<Vec<_>, E>>()
    };
    let lanes = POOL.as_ref().map_or_else(run, |pool| pool.install(run))?;
    let mut done = Vec::from_iter(lanes.into_iter().flatten());
    done.sort_unstable_by_key(|&(index, _)| index);
    Ok(done.into_iter().map(|(_, value)| value).collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn one_goes_on_while_another_waits_and_the_order_is_kept() {
        let both = Barrier::new(2);
        let work = |index| {
            if index == 0 || index == 99 {
                both.wait();
            }
            Ok::<_, ()>(index)
        };
        assert_eq!(map(100, ROOM, work), Ok(Vec::from_iter(0..100)));
    }

    #[test]
    fn large_chunks_get_only_two_lanes() {
        let busy = AtomicUsize::new(0);
        let work = |_| {
            let together = busy.fetch_add(1, Relaxed) + 1;
            std::thread::sleep(std::time::Duration::from_millis(2));
            busy.fetch_sub(1, Relaxed);
            Ok::<_, ()>(together)
        };
        assert!(map(50, ROOM, work).unwrap().into_iter().all(|n| n <= 2));
    }

    #[test]
    fn a_failure_ends_the_work() {
        let work = |index| if index == 5 { Err(5) } else { Ok(()) };
        assert_eq!(map(usize::MAX / 2, 1, work), Err(5));
    }
}
