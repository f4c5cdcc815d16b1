//! A Redis with a replica, and Sentinels.

use std::net::TcpStream;

use super::{Brokers, Desk, Process, Proxy, free_address, redis_command, until, until_true};

impl Brokers {
    #[track_caller]
    pub(crate) fn redis<T: redis::FromRedisValue>(&self, command: &str) -> T {
        redis_command(&self.urls["REDIS_URL"], &Vec::from_iter(command.split(' '))).unwrap()
    }

    /// What its Redis says of its primary or its replicas.
    pub(crate) fn replication(&self) -> String {
        self.redis("INFO replication")
    }

    pub(crate) fn redis_port(&self) -> &str {
        port_of(&self.urls["REDIS_URL"])
    }
}

fn port_of(url: &str) -> &str {
    url.rsplit(':').next().unwrap()
}

pub(crate) struct Pair {
    pub(crate) primary: Brokers,
    pub(crate) replica: Brokers,
    /// The replica copies through this.
    pub(crate) link: Proxy,
}

impl Pair {
    pub(crate) fn new() -> Self {
        let [primary, replica] = ["redis"; 2].map(Brokers::with);
        for server in [&primary, &replica] {
            server.redis::<()>("CONFIG SET repl-diskless-sync-delay 0");
        }
        let link = Proxy::to(&primary.urls["REDIS_URL"]);
        replica.redis::<()>(&format!("REPLICAOF 127.0.0.1 {}", port_of(&link.url)));
        let mark = rand::random::<u64>();
        primary.redis::<()>(&format!("SET mark {mark}"));
        until_true("the replica has caught up", || {
            let copied = redis_command(&replica.urls["REDIS_URL"], &["GET", "mark"]);
            let online = primary.replication().contains("state=online");
            online && copied.ok() == Some(Some(mark))
        });
        primary.redis::<()>("CONFIG SET min-replicas-to-write 1");
        Self {
            primary,
            replica,
            link,
        }
    }
}

pub(crate) struct Sentinel {
    pub(crate) port: u16,
    process: Option<Process>,
    desk: Desk,
}

impl Sentinel {
    /// One that has an address, and doesn't run yet.
    pub(crate) fn new() -> Self {
        let port = free_address().port();
        Self {
            port,
            process: None,
            desk: Desk::new(),
        }
    }

    /// Watches `primary` under the name `main`. `more` is further lines of settings.
    pub(crate) fn start(&mut self, primary: &Brokers, more: &str) {
        let (port, watched) = (self.port, primary.redis_port());
        self.desk.write(
            "sentinel.conf",
            format!(
                "bind 127.0.0.1\nport {port}\nsentinel monitor main 127.0.0.1 {watched} 2\n\
                 sentinel down-after-milliseconds main 2000\nsentinel failover-timeout main 5000\n{more}\n"
            ),
        );
        let command = self
            .desk
            .command("redis-server", "sentinel.conf --sentinel");
        self.process = Some(Process::spawn(command, "sentinel", self.desk.path("log")));
        until("the Sentinel listens", || {
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
    }

    pub(crate) fn log(&self) -> String {
        self.process.as_ref().unwrap().log()
    }

    /// `login` is empty, or ends in `@`.
    pub(crate) fn url(all: &[Self], login: &str) -> String {
        let hosts = Vec::from_iter(all.iter().map(|one| format!("127.0.0.1:{}", one.port)));
        format!("redis+sentinel://{login}{}/main", hosts.join(","))
    }
}
