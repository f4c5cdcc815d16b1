use std::cell::Cell;
use std::fmt::Display;
use std::fs;
use std::io::Write;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use sigdb::{Key, Scheme};
use tempfile::TempDir;

pub(crate) const SIGDB: &str = env!("CARGO_BIN_EXE_sigdb");
pub(crate) const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// It only keeps a broken test from hanging.
pub(crate) const PATIENCE: Duration = Duration::from_secs(180);

/// A folder to run commands in, and others that are their `XDG_STATE_HOME` and `XDG_CACHE_HOME`.
#[derive(Clone)]
pub(crate) struct Desk(Arc<[TempDir; 3]>);

pub(crate) struct Ran {
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// One column of a search's JSON, as text.
    pub(crate) fn column(&self, name: &str) -> Vec<String> {
        let text = |found: &Value| {
            found[name]
                .as_str()
                .map_or_else(|| found[name].to_string(), String::from)
        };
        self.matches().iter().map(text).collect()
    }

    #[track_caller]
    pub(crate) fn noticed(&self, words: &str) -> &Self {
        assert_has(&self.stderr, words);
        self
    }

    #[track_caller]
    pub(crate) fn did_not_notice(&self, words: &str) {
        assert!(!self.stderr.contains(words), "{}", self.stderr);
    }

    pub(crate) fn matches(&self) -> Vec<Value> {
        self.json()["matches"].as_array().unwrap().clone()
    }
}

impl Desk {
    pub(crate) fn new() -> Self {
        Self([(); 3].map(|()| tempfile::tempdir().unwrap()).into())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0[0].path().join(name)
    }

    pub(crate) fn state(&self) -> &Path {
        self.0[1].path()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn write_fasta<N: Display, B: Display>(
        &self,
        name: &str,
        records: impl IntoIterator<Item = (N, B)>,
    ) {
        self.write(name, fasta(records));
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Who may read, write or enter it, as `chmod` takes that.
    pub(crate) fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().mode() & 0o777
    }

    pub(crate) fn database(&self, name: &str) -> sigdb_database::Database {
        sigdb_database::Database::open(&self.path(name)).unwrap()
    }

    /// What a folder holds, in order.
    pub(crate) fn listing(&self, folder: &str) -> Vec<PathBuf> {
        let items = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names = Vec::from_iter(items.map(|item| item.unwrap().path()));
        names.sort();
        names
    }

    /// `arguments` is split at spaces.
    pub(crate) fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0[0])
            .env("XDG_STATE_HOME", self.state())
            .env("XDG_CACHE_HOME", self.0[2].path())
            .stdin(Stdio::null());
        for name in [
            "SIGDB_AMQP_URL",
            "SIGDB_REDIS_URL",
            "SIGDB_CONFIG",
            "SIGDB_SERVER",
            "SIGDB_TOKEN",
        ] {
            command.env_remove(name);
        }
        command
    }

    #[track_caller]
    pub(crate) fn sigdb(&self, arguments: &str) -> Ran {
        succeed(&mut self.command(SIGDB, arguments))
    }

    /// What a command prints.
    #[track_caller]
    pub(crate) fn output(&self, arguments: &str) -> String {
        self.sigdb(arguments).stdout
    }

    /// What a command prints with `--format json`.
    #[track_caller]
    pub(crate) fn json(&self, arguments: &str) -> Value {
        self.sigdb(&format!("{arguments} --format json")).json()
    }

    /// A search, with its output in JSON.
    #[track_caller]
    pub(crate) fn search(&self, arguments: &str) -> Ran {
        self.sigdb(&format!("search {arguments} --format json"))
    }

    /// Runs a Python script of tests/peers, or with `-m` a module.
    #[track_caller]
    pub(crate) fn python(&self, arguments: &str) -> Ran {
        let python = Path::new(ROOT).join("target/venv/bin/python");
        assert!(
            python.exists(),
            "the Python peers are not installed: run scripts/test.sh"
        );
        succeed(
            self.command(python, arguments)
                .env("PYTHONPATH", Path::new(ROOT).join("tests/peers")),
        )
    }

    /// What a script of tests/peers saw in a browser, where the page fetched nothing from elsewhere and had no error.
    #[track_caller]
    pub(crate) fn browse(&self, script: &str) -> Value {
        let seen = self.python(&format!("-m {script}")).json();
        assert!(list(&seen["requests"]).is_empty(), "{seen}");
        assert!(list(&seen["complaints"]).is_empty(), "{seen}");
        seen
    }

    /// Runs a bash script that has sigdb on its path, and stops at the first failure.
    #[track_caller]
    pub(crate) fn shell(&self, script: &str) -> Ran {
        let path = format!(
            "{}:{}",
            Path::new(SIGDB).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        succeed(
            self.command("bash", "-euo pipefail -c")
                .arg(script)
                .env("PATH", path),
        )
    }

    /// Checks that sigdb fails with one message, which has `expected` in it, and leaves no file.
    #[track_caller]
    pub(crate) fn refused(&self, arguments: &str, expected: &str) {
        self.refuses(
            self.command(SIGDB, arguments)
                .env("SIGDB_METRICS_LISTEN", "127.0.0.1:0")
                .env("SIGDB_LOG_LEVEL", "error"),
            expected,
        );
    }

    #[track_caller]
    pub(crate) fn refuses(&self, command: &mut Command, expected: &str) {
        let (before, arguments) = (self.listing("."), format!("{command:?}"));
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, start) = (command.spawn().unwrap(), Instant::now());
        // A server that should have refused to start would run for ever.
        while child.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(5));
        }
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        let Ran { stdout, stderr } = texts(&output);
        let errors = Vec::from_iter(stderr.lines().filter(|line| !line.starts_with("notice: ")));
        assert!(
            matches!(errors[..], [line] if line.starts_with("error: ") && line.contains(expected)),
            "{arguments}: {stderr}"
        );
        assert_eq!(output.status.code(), Some(1), "{arguments}");
        assert_eq!(stdout.as_str(), "", "{arguments}");
        assert_eq!(self.listing("."), before, "{arguments}");
    }

    /// `entries.fa` with entries e0 to e11 of 200 bases, and `query.fa` with 150 of e3's.
    pub(crate) fn with_sequences() -> Self {
        let desk = Self::new();
        let entries = [(); 12].map(|()| dna(200));
        let names = (0..).map(|i| format!("e{i} secret strain"));
        desk.write_fasta("entries.fa", names.zip(&entries));
        desk.write("query.fa", format!(">sample\n{}\n", &entries[3][20..170]));
        desk
    }

    /// Writes `key`, a Paillier key. Primes are slow to find, so all desks get the same.
    pub(crate) fn write_key(&self) {
        static KEY: LazyLock<Key> =
            LazyLock::new(|| Key::generate(Scheme::Paillier, None).unwrap());
        self.write("key", KEY.to_json());
    }

    /// Those, and `db`, `params`, `key`, `q` and `r` from one exchange.
    pub(crate) fn with_exchange(index_flags: &str) -> Self {
        let desk = Self::with_sequences();
        desk.sigdb(&format!("index entries.fa -o db {index_flags}"));
        desk.write("params", desk.output("info db --format json"));
        desk.write_key();
        desk.sigdb("encrypt query.fa --params params --key key -o q");
        desk.sigdb("compare q --db db -o r");
        desk
    }
}

#[track_caller]
pub(crate) fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in {text}");
}

/// Checks that it ends with the exit code for a wrong command line.
#[track_caller]
pub(crate) fn assert_misused(mut command: Command) {
    assert_eq!(
        command.output().unwrap().status.code(),
        Some(2),
        "{command:?}"
    );
}

fn texts(output: &Output) -> Ran {
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    Ran { stdout, stderr }
}

#[track_caller]
pub(crate) fn succeed(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let ran = texts(&output);
    assert!(
        output.status.success(),
        "{command:?}: {}{}",
        ran.stdout,
        ran.stderr
    );
    ran
}

/// Checks that it ends with the exit code 1, whatever it prints.
#[track_caller]
pub(crate) fn fail(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let ran = texts(&output);
    assert_eq!(output.status.code(), Some(1), "{command:?}: {}", ran.stderr);
    ran
}

/// A stream to read from, and its other end, which is so full that whoever writes there is held.
pub(crate) fn full_output() -> (UnixStream, OwnedFd) {
    let (output, mut full) = UnixStream::pair().unwrap();
    full.set_nonblocking(true).unwrap();
    while full.write(b" ").is_ok() {}
    full.set_nonblocking(false).unwrap();
    (output, full.into())
}

/// Other bases at each call, but the same in every run: up to one unrelated query in 100 matches by chance.
pub(crate) fn dna(len: usize) -> String {
    thread_local!(static SEED: Cell<u64> = const { Cell::new(1 << 32) });
    seeded(SEED.replace(SEED.get() + 1), "ACGT", len)
}

/// Bases that follow from `seed`. Each is one of `letters`.
pub(crate) fn seeded(seed: u64, letters: &str, len: usize) -> String {
    let mut random = StdRng::seed_from_u64(seed);
    (0..len)
        .map(|_| char::from(letters.as_bytes()[random.random_range(0..letters.len())]))
        .collect()
}

pub(crate) fn fasta<N: Display, B: Display>(records: impl IntoIterator<Item = (N, B)>) -> String {
    records
        .into_iter()
        .map(|(name, bases)| format!(">{name}\n{bases}\n"))
        .collect()
}

/// FASTA of so many random sequences of `len` bases, named `prefix` and a number from 0.
pub(crate) fn random_fasta(prefix: &str, count: usize, len: usize) -> String {
    fasta((0..count).map(|i| (format!("{prefix}{i}"), dna(len))))
}

/// A record in FASTQ.
pub(crate) fn fastq(name: impl Display, bases: &str) -> String {
    format!("@{name}\n{bases}\n+\n{}\n", "I".repeat(bases.len()))
}

#[track_caller]
pub(crate) fn list(json: &Value) -> &Vec<Value> {
    json.as_array().unwrap()
}

#[track_caller]
pub(crate) fn string(json: &Value) -> &str {
    json.as_str().unwrap()
}

/// The JSON at the start of a query or a result.
pub(crate) fn header_of(file: &[u8]) -> Value {
    let mut values = serde_json::Deserializer::from_slice(&file[12..]).into_iter();
    values.next().unwrap().unwrap()
}

/// The folder of Debian's `ragout-examples`, with a folder for each species.
pub(crate) fn genomes() -> String {
    let folder =
        std::env::var("SIGDB_TEST_GENOMES").unwrap_or("/usr/share/doc/ragout/examples".into());
    assert!(
        Path::new(&folder).join("E.Coli").exists(),
        "the genomes are not installed: run scripts/test.sh"
    );
    folder
}

/// The bases of one of those genomes, which has one record.
pub(crate) fn genome(name: &str) -> String {
    let file = format!("{}/{name}.fasta.gz", genomes());
    let fasta = succeed(Command::new("gzip").args(["-dc", &file])).stdout;
    fasta.lines().skip(1).collect()
}

/// The columns that the Python client works out, by entry.
pub(crate) fn raw_scores(matches: &Value) -> Vec<[Value; 8]> {
    let mut matches = matches.as_array().unwrap().clone();
    matches.sort_by_key(|found| found["entry"].to_string());
    let columns = [
        "query",
        "entry",
        "intersection",
        "query_magnitude",
        "entry_magnitude",
        "iou",
        "ioq",
        "iod",
    ];
    matches
        .iter()
        .map(|found| columns.map(|column| found[column].clone()))
        .collect()
}
