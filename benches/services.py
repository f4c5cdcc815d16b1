"""The standard search through the five services, beside the local command."""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measure import ROOT, SIGDB, machine, sigdb, table
from search import Job

OWNER = ["intake", "hasher", "searcher", "collector"]


class Service:
    def __init__(self, name: str, folder: Path, variables: dict[str, str]):
        self.name = name
        self.log = folder / f"{name}-{time.monotonic_ns()}.log"
        with self.log.open("w") as log:
            command = [str(SIGDB), "serve", name]
            self.process = subprocess.Popen(
                command, cwd=folder, env=os.environ | variables, stderr=log
            )
        while not self.events("listening" if name in ["intake", "decrypt"] else "consuming"):
            if self.process.poll() is not None:
                raise SystemExit(self.log.read_text())
            time.sleep(0.05)

    def events(self, message: str) -> list[dict[str, str]]:
        lines = [line for line in self.log.read_text().splitlines() if line.endswith("}")]
        return [event for event in map(json.loads, lines) if event["message"] == message]

    def url(self) -> str:
        while not (found := [e for e in self.events("listening") if e["setting"] == "listen"]):
            time.sleep(0.05)
        return f"http://{found[0]['address']}"

    def mib(self, field: str) -> float:
        """`VmRSS` is its memory now, and `VmHWM` the most that it has had."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1024

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def bytes_from_disk(self) -> int:
        counters = Path(f"/proc/{self.process.pid}/io").read_text()
        return int(counters.split("read_bytes:")[1].split()[0])


class Site:
    """Private brokers, and services on the databases in a folder."""

    def __init__(self, folder: Path, urls: dict[str, str]):
        self.folder = folder
        add = "tenant add bench --tenants tenants.toml --all-databases --exact-distances"
        self.token = sigdb(add, folder).stdout.strip()
        self.variables = urls | {
            "SIGDB_DATABASES": ".",
            "SIGDB_TENANTS": "tenants.toml",
            "SIGDB_LISTEN": "127.0.0.1:0",
            "SIGDB_METRICS_LISTEN": "127.0.0.1:0",
            "SIGDB_LOG_FORMAT": "json",
            "SIGDB_AUDIT_FILE": "audit.jsonl",
            "SIGDB_LIMITS__QUERIES_TOTAL": "1000",
            "SIGDB_KEY": "key",
            "SIGDB_DECRYPT_TOKEN": self.token,
            "SIGDB_TENANT": "bench",
        }

    @classmethod
    @contextlib.contextmanager
    def open(cls, folder: Path) -> Iterator["Site"]:
        script, state = ROOT / "deploy/brokers.sh", folder / ".brokers"
        try:
            printed = subprocess.check_output([script, "start", state], text=True)
            yield cls(folder, dict(line.split("=", 1) for line in printed.split()))
        finally:
            subprocess.check_call([script, "stop", state])

    @contextlib.contextmanager
    def running(self, names: list[str], **variables: str) -> Iterator[list[Service]]:
        services: list[Service] = []
        try:
            for name in names:
                services.append(Service(name, self.folder, self.variables | variables))
            yield services
        finally:
            for service in services:
                service.process.terminate()
                service.process.wait()

    def client(self, intake: Service) -> dict[str, str]:
        state = str(self.folder / ".state")
        own = {"XDG_STATE_HOME": state, "XDG_CACHE_HOME": str(self.folder / ".cache")}
        return own | {"SIGDB_SERVER": intake.url(), "SIGDB_TOKEN": self.token}


def searchers_seconds(site: Site, job: Job, intake: Service, searchers: int) -> float:
    """From the job's acceptance to its end, with single-threaded searchers."""
    client = site.client(intake)
    with site.running(["searcher"] * searchers, RAYON_NUM_THREADS="1"):
        id_ = sigdb("submit query.fa --database db --key key", job.folder, **client).stdout
        start = time.perf_counter()
        sigdb(f"fetch {id_} --wait -o result", job.folder, **client)
        seconds = time.perf_counter() - start
    job.check(sigdb("decrypt result --key key --format json", job.folder).stdout)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = range(parser.parse_args().runs)

    with tempfile.TemporaryDirectory() as name, Site.open(folder := Path(name)) as site:
        job = Job.standard(folder)
        sigdb("keygen -o key", folder)
        search = "search query.fa --scheme paillier --format json"
        with site.running([*OWNER, "decrypt"]) as services:
            fresh = [service.mib("VmRSS") for service in services]
            client = site.client(services[0])
            pairs = [
                (
                    sigdb(f"{search} --db db", folder),
                    sigdb(f"{search} --database db", folder, **client),
                )
                for _ in runs
            ]
            time.sleep(5)
            memory = [
                [s.name, *(f"{mib:.0f}" for mib in [before, s.mib("VmHWM"), s.mib("VmRSS")])]
                for s, before in zip(services, fresh, strict=True)
            ]
        for pair in pairs:
            job.check(pair[1].stdout)
        local, remote = (statistics.median(pair[i].seconds for pair in pairs) for i in (0, 1))

        with site.running(["intake", "hasher", "collector"]) as (intake, *_):
            scaling = [[searchers_seconds(site, job, intake, n) for n in (1, 2)] for _ in runs]
        one, two = map(statistics.median, zip(*scaling, strict=True))

    print(f"\nMedians of {len(runs)} runs on {machine()}.\n")
    times = [
        ["`search --db`", f"{local:.2f}", ""],
        ["`search --server`", f"{remote:.2f}", f"{remote / local:.2f} times as long"],
        ["scoring, one single-threaded searcher", f"{one:.2f}", ""],
        ["scoring, two", f"{two:.2f}", f"{one / two:.2f} times as fast"],
    ]
    print(table(["", "seconds", ""], times), end="\n\n")
    print(table(["MiB", "at start", "peak", "5 s after the jobs"], memory))


if __name__ == "__main__":
    main()
