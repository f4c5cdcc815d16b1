//! The round of all jobs that keeps any from hanging. It also measures the backlog.

use std::time::Duration;

use jiff::Timestamp;
use sigdb_jobs::{Failure, Phase, Ticket};
use sigdb_runtime::queue::Queue;
use tracing::{Instrument, warn};

use crate::collect::Collector;

/// A searcher that is added gets work within this time, even if no chunk is finished.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

pub(crate) async fn watch(collector: &Collector) -> ! {
    let deployment = &collector.0;
    let gauge = |name, help| deployment.context.metrics.gauge(name, help, &[]);
    let backlog = gauge(
        "backlog_chunks",
        "Chunks of all accepted jobs that are not scored yet.",
    );
    let active = gauge("jobs_active", "Jobs that are queued or running.");
    let stored = gauge(
        "stored_query_bytes",
        "The room that all queries take in the store.",
    );
    let dead = gauge("dead_letters_waiting", "Messages in the dead-letter queue.");
    gauge(
        "stored_query_limit_bytes",
        "The size at which intake refuses more queries.",
    )
    .set(deployment.config.limits.stored_queries_mib.get() as i64);

    loop {
        tokio::time::sleep((deployment.config.limits.stall_seconds.get() / 4).min(LONGEST_PAUSE))
            .await;
        // The workers report a server that is away. The gauges keep their last values.
        let Ok(tickets) = deployment.jobs.tickets().await else {
            continue;
        };
        let mut chunks = 0;
        for ticket in &tickets {
            chunks += look_after(collector, ticket)
                .instrument(ticket.at.span())
                .await;
        }
        backlog.set(chunks.into());
        let is_active = |ticket: &&Ticket| ticket.phase == Phase::Active;
        active.set(tickets.iter().filter(is_active).count() as i64);
        stored.set(tickets.iter().map(Ticket::room).sum::<u64>() as i64);
        if let Ok(load) = deployment.broker.load(Queue::Dead).await {
            dead.set(load.waiting.into());
        }
    }
}

/// Gives the chunks that the ticket's job has left: one, if it hasn't started.
async fn look_after(collector: &Collector, ticket: &Ticket) -> u32 {
    let (deployment, at) = (&collector.0, &ticket.at);
    let (overdue, mut left) = (Timestamp::now() > ticket.deadline, 0);
    let look = async {
        let job = match ticket.phase {
            Phase::Active => deployment.jobs.get(at).await?,
            _ if overdue => None,
            _ => return Ok(()),
        };
        let Some(job) = job.filter(|job| !job.status.state.is_final()) else {
            return Ok(deployment.jobs.release(ticket).await?);
        };
        left = job.status.chunks_total.unwrap_or(1) - job.status.chunks_done;
        if overdue {
            let done = job.status.chunks_done;
            let limit = deployment.config.limits.job_seconds.get().as_secs();
            return Err(Failure::Final(format!(
                "it reached the limit of {limit} seconds with {done} chunks scored; the owner's workers are too few, or stopped"
            )));
        }
        deployment.dispatcher.revive(&job).await?;
        collector.advance(&job).await
    };
    let outcome = match look.await {
        Err(Failure::Final(reason)) => deployment
            .finisher
            .fail(at, &reason)
            .await
            .map_err(Failure::from),
        outcome => outcome,
    };
    if let Err(failure) = outcome {
        warn!(%failure, "the job can't be looked after now");
    }
    left
}
