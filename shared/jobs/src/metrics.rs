//! The metrics that several of the owner's services count.

use std::time::Instant;

use prometheus::{Histogram, HistogramVec, IntCounter, IntCounterVec};
use sigdb_api::{Problem, Refusal, State};
use sigdb_runtime::Metrics;
use sigdb_runtime::queue::Queue;

use crate::Job;

/// A step whose time is measured.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    /// Making an offer, for a search by threshold.
    Offer,
    /// Checking its request, and making the permit.
    Permit,
    /// Receiving and checking a query.
    Admit,
    /// Sketching a chunk anew.
    Hash,
    /// Fetching a query into a searcher.
    Prepare,
    /// Scoring or locking a task's chunks.
    Score,
    /// Joining the chunks' parts into a job's result.
    Seal,
}

const STAGES: [&str; 7] = [
    "offer", "permit", "admit", "hash", "prepare", "score", "seal",
];

/// A cache whose hits and misses are counted.
#[derive(Clone, Copy, Debug)]
pub enum Cache {
    /// A searcher's prepared queries.
    Queries,
    /// The hashers' filters.
    Filters,
    /// A searcher's chunks.
    Chunks,
}

const CACHES: [&str; 3] = ["queries", "filters", "chunks"];

/// Counters and timers of jobs, tasks, caches and refusals.
#[derive(Clone)]
pub struct JobMetrics {
    jobs: IntCounterVec,
    job_seconds: HistogramVec,
    stage_seconds: HistogramVec,
    cache_hits: IntCounterVec,
    cache_misses: IntCounterVec,
    refusals: IntCounterVec,
    pub(crate) retries: IntCounterVec,
    pub(crate) dead_letters: IntCounterVec,
    pub(crate) revivals: IntCounter,
}

impl JobMetrics {
    pub(crate) fn new(metrics: &Metrics) -> Self {
        let outcomes = [State::Done, State::Failed, State::Cancelled].map(State::name);
        let queues = [Queue::Jobs, Queue::Hash, Queue::Chunks, Queue::Scored].map(Queue::name);
        let by_cache = |name, help| metrics.counters(name, help, "cache", &CACHES);
        let by_queue = |name, help| metrics.counters(name, help, "queue", &queues);
        Self {
            jobs: metrics.counters("jobs_total", "Jobs that ended.", "outcome", &outcomes),
            job_seconds: metrics.timers(
                "job_duration_seconds",
                "Time from a job's acceptance to its end.",
                "outcome",
                &outcomes,
            ),
            stage_seconds: metrics.timers(
                "stage_duration_seconds",
                "Time that a step took.",
                "stage",
                &STAGES,
            ),
            cache_hits: by_cache("cache_hits_total", "Look-ups that found a value."),
            cache_misses: by_cache("cache_misses_total", "Look-ups that found none."),
            refusals: metrics.counters(
                "refusals_total",
                "Requests and jobs turned away.",
                "reason",
                Refusal::CODES,
            ),
            retries: by_queue("retries_total", "Tasks given back to be tried again."),
            dead_letters: by_queue("dead_letters_total", "Messages given up."),
            revivals: metrics.counter(
                "revivals_total",
                "Times that a stalled job's tasks were sent again.",
            ),
        }
    }

    /// Starts timing a step.
    pub fn timer(&self, stage: Stage) -> Timer {
        let histogram = self
            .stage_seconds
            .with_label_values(&[STAGES[stage as usize]]);
        Timer(histogram, Instant::now())
    }

    /// Counts a look-up in a cache.
    pub fn looked_up(&self, cache: Cache, hit: bool) {
        let counters = match hit {
            true => &self.cache_hits,
            false => &self.cache_misses,
        };
        counters.with_label_values(&[CACHES[cache as usize]]).inc();
    }

    /// Counts a refusal, and gives it as HTTP tells it.
    pub fn refused(&self, refusal: &Refusal) -> Problem {
        let problem = refusal.problem();
        self.refusals.with_label_values(&[&problem.code]).inc();
        problem
    }

    pub(crate) fn ended(&self, job: &Job) {
        let outcome = [job.status.state.name()];
        self.jobs.with_label_values(&outcome).inc();
        let time = job.status.updated.duration_since(job.status.created);
        self.job_seconds
            .with_label_values(&outcome)
            .observe(time.as_secs_f64());
    }
}

/// Times a step. One that is dropped without being stopped failed, and isn't counted.
pub struct Timer(Histogram, Instant);

impl Timer {
    /// Counts the step, and gives its seconds.
    pub fn stop(self) -> f64 {
        let seconds = self.1.elapsed().as_secs_f64();
        self.0.observe(seconds);
        seconds
    }
}
