//! One process's Prometheus metrics. Each part of a service registers those that it counts.

use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder,
};

/// From a cached chunk to a job at its time limit.
const SECONDS: [f64; 16] = [
    0.01, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 20.0, 40.0, 60.0, 120.0, 300.0, 900.0, 3600.0,
];
const VALID: &str = "metrics have fixed, valid and distinct names";

/// Where Prometheus metrics are registered. Every name gets the prefix `sigdb_`. Registering a
/// metric twice, or under an invalid name, panics.
///
/// Labels take only values that are listed beforehand, so the series are few, and all exist from
/// the start.
#[derive(Clone, Default)]
pub struct Metrics(Registry);

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("sigdb")
}

impl Metrics {
    fn register<M: Collector + Clone + 'static>(&self, metric: prometheus::Result<M>) -> M {
        let metric = metric.expect(VALID);
        self.0.register(Box::new(metric.clone())).expect(VALID);
        metric
    }

    /// Registers a counter with no labels. `help` describes it in `/metrics`.
    pub fn counter(&self, name: &str, help: &str) -> IntCounter {
        self.register(IntCounter::with_opts(options(name, help)))
    }

    /// A counter for each value of a label.
    pub fn counters(&self, name: &str, help: &str, label: &str, values: &[&str]) -> IntCounterVec {
        let counters = self.register(IntCounterVec::new(options(name, help), &[label]));
        values
            .iter()
            .for_each(|value| counters.with_label_values(&[value]).reset());
        counters
    }

    /// A gauge, with labels that never change.
    pub fn gauge(&self, name: &str, help: &str, labels: &[(&str, &str)]) -> IntGauge {
        let labelled = |options: Opts, &(name, value)| options.const_label(name, value);
        self.register(IntGauge::with_opts(
            labels.iter().fold(options(name, help), labelled),
        ))
    }

    /// A histogram of seconds for each value of a label.
    pub fn timers(&self, name: &str, help: &str, label: &str, values: &[&str]) -> HistogramVec {
        let options = HistogramOpts::from(options(name, help)).buckets(SECONDS.into());
        let timers = self.register(HistogramVec::new(options, &[label]));
        values
            .iter()
            .for_each(|value| drop(timers.with_label_values(&[value])));
        timers
    }

    pub(crate) fn text(&self) -> String {
        TextEncoder::new()
            .encode_to_string(&self.0.gather())
            .expect(VALID)
    }
}
