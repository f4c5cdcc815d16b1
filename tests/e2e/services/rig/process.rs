use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};

use serde_json::Value;

use super::{request, succeed, until, until_true};

/// A service. It is killed when dropped, and its log is shown if the test is failing.
pub(crate) struct Process {
    child: Child,
    service: String,
    log: PathBuf,
}

impl Process {
    pub(crate) fn spawn(mut command: Command, service: &str, log: PathBuf) -> Self {
        let file = File::create(&log).unwrap();
        let child = command
            .stdout(file.try_clone().unwrap())
            .stderr(file)
            .spawn()
            .unwrap();
        Self {
            child,
            service: service.into(),
            log,
        }
    }

    pub(crate) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    /// The lines of its log with this message.
    pub(crate) fn events(&self, message: &str) -> Vec<Value> {
        let log = self.log();
        log.lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok())
            .filter(|line| line["message"] == message)
            .collect()
    }

    /// Where it listens for `listen` or `metrics_listen`.
    pub(crate) fn address(&self, setting: &str) -> String {
        until("the service listens", || {
            assert!(
                !self.log().lines().any(|line| line.starts_with("error: ")),
                "{} didn't start",
                self.service
            );
            let found = self
                .events("listening")
                .into_iter()
                .find(|line| line["setting"] == setting);
            Some(found?["address"].as_str()?.to_owned())
        })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address("listen"))
    }

    /// The link that a decrypt service has printed, if it has made its own token.
    pub(crate) fn link(&self) -> Option<String> {
        (self.service == "decrypt").then_some(())?;
        // It prints that before it answers anything.
        request(&self.address("listen"), "GET /", "", b"").unwrap();
        self.log()
            .lines()
            .find_map(|line| Some(line.strip_prefix("Open ")?.into()))
    }

    /// The status and text of `/metrics`, `/healthz` or `/readyz`.
    pub(crate) fn probe(&self, path: &str) -> (u16, String) {
        let address = self.address("metrics_listen");
        let reply = request(&address, &format!("GET {path}"), "", b"").unwrap();
        (reply.status, reply.text())
    }

    pub(crate) fn wait_until_ready(&self) {
        let queues = match self.service.as_str() {
            "all" => 4,
            "hasher" => 2,
            "searcher" | "collector" => 1,
            _ => 0,
        };
        // Until it admits, intake may rewrite the tenants file under a test.
        let admits =
            || !["all", "intake"].contains(&&*self.service) || !self.events("admitting").is_empty();
        until_true("the service is ready", || {
            admits() && self.events("consuming").len() >= queues && self.probe("/readyz").0 == 200
        });
    }

    /// Waits until `/readyz` gives this reason for not being ready.
    pub(crate) fn wait_until_unready(&self, reason: &str) {
        until_true(reason, || {
            let (status, reasons) = self.probe("/readyz");
            status == 503 && reasons.contains(reason)
        });
    }

    pub(crate) fn wait_until_logged(&self, text: &str) {
        until_true(text, || self.log().contains(text));
    }

    /// A series' value. `series` is as the text format has it, without `sigdb_`.
    #[track_caller]
    pub(crate) fn metric(&self, series: &str) -> f64 {
        let text = self.probe("/metrics").1;
        let value = text.lines().find_map(|line| {
            line.strip_prefix("sigdb_")?
                .strip_prefix(series)?
                .strip_prefix(' ')
        });
        value
            .unwrap_or_else(|| panic!("no {series} in {text}"))
            .parse()
            .unwrap()
    }

    pub(crate) fn wait_for_metric(&self, series: &str, value: f64) {
        until_true(series, || self.metric(series) == value);
    }

    pub(crate) fn signal(&self, signal: &str) {
        let id = self.child.id().to_string();
        succeed(Command::new("kill").args(["-s", signal, &id]));
    }

    pub(crate) fn stop(&mut self, signal: &str) -> ExitStatus {
        self.signal(signal);
        self.exit()
    }

    pub(crate) fn exit(&mut self) -> ExitStatus {
        until("the process ends", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines = Vec::from_iter(log.lines());
            eprintln!(
                "--- {}\n{}",
                self.service,
                lines[lines.len().saturating_sub(12)..].join("\n")
            );
        }
    }
}
