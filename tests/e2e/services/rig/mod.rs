//! A deployment for one test: its own folder, prefix and processes.

mod api;
mod brokers;
mod http;
mod impostor;
mod process;
mod proxy;
mod replicas;

use std::collections::BTreeMap;
use std::net::{SocketAddr, TcpListener};
use std::ops::Deref;
use std::process::Command;
use std::time::{Duration, Instant};

pub(crate) use api::Api;
pub(crate) use brokers::Brokers;
pub(crate) use http::{Reply, begin_request, request};
pub(crate) use impostor::Impostor;
pub(crate) use process::Process;
pub(crate) use proxy::Proxy;
pub(crate) use replicas::{Pair, Sentinel};
use serde_json::Value;
use sigdb_runtime::Config;
use sigdb_runtime::queue::{self, Queue};

pub(crate) use crate::support::*;

/// Waits for a condition.
#[track_caller]
pub(crate) fn until<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub(crate) fn until_true(what: &str, mut check: impl FnMut() -> bool) {
    until(what, || check().then_some(()));
}

/// An address of loopback at which nothing listens.
pub(crate) fn free_address() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap()
}

/// Does `work` on another thread, and `meanwhile` on this one.
pub(crate) fn during<T: Send>(work: impl FnOnce() -> T + Send, meanwhile: impl FnOnce()) -> T {
    std::thread::scope(|scope| {
        let working = scope.spawn(work);
        meanwhile();
        working.join().unwrap()
    })
}

pub(crate) struct Site {
    pub(crate) desk: Desk,
    /// Every command's variables, without `SIGDB_`.
    pub(crate) settings: BTreeMap<&'static str, String>,
    /// That of the tenant `lab`.
    pub(crate) token: String,
}

/// One of each of the owner's services.
pub(crate) struct Fleet {
    pub(crate) api: Api,
    pub(crate) intake: Process,
    pub(crate) hasher: Process,
    pub(crate) searcher: Process,
    pub(crate) collector: Process,
}

impl Deref for Site {
    type Target = Desk;

    fn deref(&self) -> &Desk {
        &self.desk
    }
}

impl Site {
    /// On the brokers that all tests share, with the tenant `lab`, its `key`, and what
    /// [`Desk::with_sequences`] has, indexed as the database `db` of four chunks.
    pub(crate) fn new() -> Self {
        let shared = |name| {
            std::env::var(format!("SIGDB_{name}"))
                .expect("RabbitMQ and Redis are not started: run scripts/test.sh")
        };
        let settings = BTreeMap::from([
            ("AMQP_URL", shared("AMQP_URL")),
            ("REDIS_URL", shared("REDIS_URL")),
            ("PREFIX", format!("t{:016x}", rand::random::<u64>())),
            ("DATABASES", "databases".into()),
            ("TENANTS", "tenants.toml".into()),
            ("AUDIT_FILE", "audit.jsonl".into()),
            ("LISTEN", "127.0.0.1:0".into()),
            ("METRICS_LISTEN", "127.0.0.1:0".into()),
            ("LOG_FORMAT", "json".into()),
            ("LOG_LEVEL", "debug".into()),
            ("LIMITS__STALL_SECONDS", "3".into()),
            // The entries are so short that they could afford only a few.
            ("LIMITS__QUERIES_TOTAL", "1000".into()),
        ]);
        let mut site = Self {
            desk: Desk::with_sequences(),
            settings,
            token: String::new(),
        };
        std::fs::create_dir(site.path("databases")).unwrap();
        site.index("db", "entries.fa --chunk-entries 3");
        site.write_key();
        site.token = site.add_tenant("lab");
        site
    }

    pub(crate) fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.settings.insert(name, value.to_string());
        self
    }

    pub(crate) fn on(self, brokers: &Brokers) -> Self {
        brokers
            .urls
            .iter()
            .fold(self, |site, (name, url)| site.with(name, url))
    }

    /// With neither broker, for `serve all`.
    pub(crate) fn alone(self) -> Self {
        self.with("AMQP_URL", "").with("REDIS_URL", "")
    }

    /// Adds the database `long`, of so many chunks that a job can be caught in its middle.
    pub(crate) fn with_long_database(self) -> Self {
        self.write("long.fa", random_fasta("long", 80, 200));
        self.index("long", "long.fa --chunk-entries 2");
        self.with("KERNEL", "portable")
    }

    /// Adds the folder `plate`, whose samples s00.fa, s01.fa and so on each have most of one entry, and
    /// lets `lab` use LWE.
    pub(crate) fn with_plate(mut self, samples: usize) -> Self {
        let entries = self.text("entries.fa");
        for (sample, bases) in (0..samples).zip(entries.lines().skip(1).step_by(2).cycle()) {
            let bases = &bases[sample / 12..][..150];
            self.write(&format!("plate/s{sample:02}.fa"), format!(">s\n{bases}\n"));
        }
        self.sigdb("tenant remove lab");
        self.token = self.add_tenant("lab --allow-scheme lwe");
        self
    }

    /// The files of the querier's record, by their paths within it.
    pub(crate) fn recorded(&self) -> Vec<String> {
        let listed = self
            .shell("cd $XDG_STATE_HOME; find . -type f | sort")
            .stdout;
        listed
            .lines()
            .map(|path| path.trim_start_matches("./sigdb/").into())
            .collect()
    }

    pub(crate) fn index(&self, name: &str, arguments: &str) {
        self.desk.sigdb(&format!(
            "index -o databases/{name} --preset paper {arguments}"
        ));
    }

    /// Unless it is given some databases, it sees all that the test makes.
    pub(crate) fn add_tenant(&self, arguments: &str) -> String {
        let all = if arguments.contains("--database") {
            ""
        } else {
            "--all-databases"
        };
        self.output(&format!("tenant add {arguments} {all}"))
            .trim_end()
            .to_owned()
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = (String, String)> {
        self.settings
            .iter()
            .map(|(name, value)| (format!("SIGDB_{name}"), value.clone()))
    }

    pub(crate) fn config(&self) -> Config {
        Config::from_sources(None, self.variables()).unwrap()
    }

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = self.desk.command(SIGDB, arguments);
        command.envs(self.variables());
        command
    }

    #[track_caller]
    pub(crate) fn sigdb(&self, arguments: &str) -> Ran {
        succeed(&mut self.command(arguments))
    }

    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> Value {
        self.sigdb(&format!("{arguments} --format json")).json()
    }

    #[track_caller]
    pub(crate) fn output(&self, arguments: &str) -> String {
        self.sigdb(arguments).stdout
    }

    #[track_caller]
    pub(crate) fn refused(&self, arguments: &str, expected: &str) {
        self.refuses(&mut self.command(arguments), expected);
    }

    /// Starts a service, and waits until it is ready.
    pub(crate) fn start(&self, service: &str) -> Process {
        self.start_with(service, &[])
    }

    pub(crate) fn start_with(&self, service: &str, settings: &[(&str, &str)]) -> Process {
        let process = self.spawn(service, settings);
        process.wait_until_ready();
        process
    }

    pub(crate) fn spawn(&self, service: &str, settings: &[(&str, &str)]) -> Process {
        let mut command = self.command(&format!("serve {service}"));
        for (name, value) in settings {
            command.env(format!("SIGDB_{name}"), value);
        }
        let log = format!("{service}-{}.log", rand::random::<u32>());
        Process::spawn(command, service, self.path(&log))
    }

    pub(crate) fn fleet(&self) -> Fleet {
        let [intake, hasher, searcher, collector] =
            ["intake", "hasher", "searcher", "collector"].map(|service| self.start(service));
        Fleet {
            api: self.api(&intake),
            intake,
            hasher,
            searcher,
            collector,
        }
    }

    /// The calls of the tenant `lab`, or of whoever has a decrypt service's link.
    pub(crate) fn api(&self, service: &Process) -> Api {
        let mut api = self.api_at(&service.url());
        if let Some(link) = service.link() {
            api.token = link.split([':', '@']).nth(2).unwrap().into();
        }
        api
    }

    pub(crate) fn api_at(&self, url: &str) -> Api {
        Api {
            desk: self.desk.clone(),
            address: url.replace("http://", ""),
            token: self.token.clone(),
        }
    }

    pub(crate) fn key(&self, key: &str) -> String {
        format!("{}:{key}", self.settings["PREFIX"])
    }

    pub(crate) fn redis<T: redis::FromRedisValue>(&self, words: &[&str]) -> T {
        redis_command(&self.settings["REDIS_URL"], words).unwrap()
    }

    /// The store's own id is left out, since it is no trace of any query.
    pub(crate) fn keys(&self, pattern: &str) -> Vec<String> {
        let mut keys: Vec<String> = self.redis(&["KEYS", &self.key(pattern)]);
        keys.retain(|key| *key != self.key("id"));
        keys
    }

    pub(crate) fn publish(&self, queue: Queue, body: impl ToString) {
        let publish = async {
            queue::amqp(&self.config())
                .unwrap()
                .unwrap()
                .publish(queue, body.to_string().as_bytes())
                .await
        };
        tokio::runtime::Runtime::new()
            .unwrap()
            .block_on(publish)
            .unwrap();
    }

    pub(crate) fn audit(&self) -> Vec<Value> {
        self.text("audit.jsonl")
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The audit's records with this value in `field`.
    pub(crate) fn audited(&self, field: &str, value: impl Into<Value>) -> Vec<Value> {
        let (mut records, value) = (self.audit(), value.into());
        records.retain(|record| record[field] == value);
        records
    }

    pub(crate) fn dead_letters(&self) -> Vec<Value> {
        list(&self.json("admin dead-letters")["dead_letters"]).clone()
    }
}

pub(crate) fn redis_command<T: redis::FromRedisValue>(
    url: &str,
    words: &[&str],
) -> redis::RedisResult<T> {
    redis::cmd(words[0])
        .arg(&words[1..])
        .query(&mut redis::Client::open(url)?.get_connection()?)
}

impl Fleet {
    pub(crate) fn processes(&self) -> [&Process; 4] {
        [&self.intake, &self.hasher, &self.searcher, &self.collector]
    }

    /// Submits a job to the database `long`, and freezes the searcher in the middle of it.
    pub(crate) fn catch_mid_job(&self) -> String {
        let api = &self.api;
        let job = api.ask("long");
        api.status_when(&job, |status| status["chunks_done"].as_u64() >= Some(2));
        self.searcher.signal("STOP");
        assert_eq!(api.status_when(&job, |_| true)["state"], "running");
        job
    }
}

impl Desk {
    /// A fresh encryption of `query.fa` for a database.
    pub(crate) fn query(&self, database: &str) -> Vec<u8> {
        let file = format!("{}.query", rand::random::<u32>());
        self.sigdb(&format!(
            "encrypt query.fa --params databases/{database} --key key -o {file}"
        ));
        self.read(&file)
    }

    /// The scores of `query.fa` by the local command, under the quickest scheme.
    pub(crate) fn expected(&self, database: &str) -> String {
        self.search(&format!("query.fa --db databases/{database}"))
            .stdout
    }

    pub(crate) fn scores(&self, result: &[u8]) -> String {
        let file = format!("{}.result", rand::random::<u32>());
        self.write(&file, result);
        self.output(&format!("decrypt {file} --key key --format json"))
    }
}
