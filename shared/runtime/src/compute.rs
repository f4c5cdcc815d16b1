//! Work that must stay off tokio's threads, or heartbeats would stop and connections drop.

use std::panic::{self, AssertUnwindSafe};

use tracing::Span;

/// Runs work that keeps a processor busy on rayon's threads, in the caller's tracing span. It is
/// skipped if the future is dropped before it starts. A panic comes back to the caller.
pub async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = tokio::sync::oneshot::channel();
    let span = Span::current();
    rayon::spawn(move || {
        if !sender.is_closed() {
            // The caller may have gone since, and then nobody needs the outcome.
            let _ = sender.send(panic::catch_unwind(AssertUnwindSafe(|| {
                span.in_scope(work)
            })));
        }
    });
    let outcome = receiver
        .await
        .expect("the work answers while it is waited for");
    outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Runs work that blocks, such as reading a file, on a thread meant for that, in the caller's
/// tracing span. A panic comes back to the caller.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let span = Span::current();
    match tokio::task::spawn_blocking(move || span.in_scope(work))
        .await
        .map_err(|error| error.try_into_panic())
    {
        Ok(value) => value,
        Err(Ok(panic)) => panic::resume_unwind(panic),
        // The runtime is shutting down, and will drop this task too.
        Err(Err(_)) => std::future::pending().await,
    }
}
