"""The containers of cluster.yaml: starting them, and asking how they are."""

import json
import re
import secrets
import socket
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from .engine import ROOT, Project, Release, attempt, run, until
from .web import request

RABBITS = ["rabbitmq-1", "rabbitmq-2", "rabbitmq-3"]
REDISES = ["redis-1", "redis-2"]
SENTINELS = ["sentinel-1", "sentinel-2", "sentinel-3"]
INTAKES = ["intake-1", "intake-2"]
SERVICES = [*INTAKES, "hasher-1", "hasher-2", "searcher-1", "searcher-2", "searcher-3"]
SERVICES += ["collector-1", "collector-2"]


class Memory(NamedTuple):
    """A process's, in MiB. Its own leaves out the program's pages, which the kernel may drop."""

    resident: float
    own: float
    age_seconds: float


def free_network() -> str:
    """The first three numbers of a range of addresses that Docker finds unused."""
    probe = run("docker", "network", "create", "--internal", f"sigdb-test-{secrets.token_hex(4)}")
    (network,) = json.loads(run("docker", "network", "inspect", probe.strip()))
    run("docker", "network", "rm", probe.strip())
    return str(network["IPAM"]["Config"][0]["Subnet"].rsplit(".", 1)[0])


class Cluster(Project):
    """Its passwords and Redis users come from the release's own deploy/secrets.sh."""

    def __init__(self, release: Release, folder: Path, with_sentinels: bool) -> None:
        variables = {"SERVICES_IMAGE": release.image, "FOLDER": str(folder)}
        variables |= {"NET": free_network(), "COOKIE": secrets.token_hex()}
        super().__init__(ROOT / "tests/containers/cluster.yaml", variables)
        self.folder, self.password = folder, secrets.token_hex()
        self.sentinels = SENTINELS if with_sentinels else []
        run(release.source / "deploy/secrets.sh", folder / "private", env=release.path)
        services = json.loads(self.compose("config", "--format=json"))["services"]
        self.address = {n: s["networks"]["default"]["ipv4_address"] for n, s in services.items()}
        self.write_redis_settings()

    def write_redis_settings(self) -> None:
        private, first = self.folder / "private", self.address["redis-1"]
        # An earlier release's user lacks the rights that the changelog asks for.
        rights = (private / "redis.acl").read_text()
        rights = rights.replace("+ping", "+ping +info +wait +config|get")
        (private / "redis.acl").write_text(rights)
        # For the replica, the Sentinels and the test itself.
        with (private / "redis.acl").open("a") as users:
            users.write(f"user operator on >{self.password} ~* &* +@all\n")
        if self.sentinels:
            login = (private / "redis_url").read_text().removeprefix("redis://").split("@")[0]
            hosts = ",".join(f"{name}:26379" for name in self.sentinels)
            (private / "redis_url").write_text(f"redis+sentinel://{login}@{hosts}/sigdb\n")
        server = ["appendonly yes", "maxmemory 2gb", "maxmemory-policy noeviction"]
        server += ["aclfile /run/secrets/redis.acl", "repl-diskless-sync-delay 0"]
        server += ["appendfsync always", "min-replicas-to-write 1"]
        server += ["masteruser operator", f"masterauth {self.password}"]
        watch = {"monitor": f"{first} 6379 2", "auth-user": "operator", "auth-pass": self.password}
        watch |= {"down-after-milliseconds": "3000", "failover-timeout": "10000"}
        files = {
            "primary.conf": server,
            "replica.conf": [*server, f"replicaof {first} 6379"],
            "sentinel.conf": [f"sentinel {name} sigdb {value}" for name, value in watch.items()],
        }
        (self.folder / "redis").mkdir()
        for name, lines in files.items():
            (self.folder / "redis" / name).write_text("\n".join(lines) + "\n")

    def start(self) -> None:
        """Services come last: a queue gets members only on the nodes that have joined by then."""
        run("chmod", "-R", "a+rX", "databases", "redis", cwd=self.folder)
        run("chmod", "-R", "a+rwX", "private/tenants", cwd=self.folder)
        self.compose("up", "--detach", *RABBITS, *REDISES, *self.sentinels)
        until("RabbitMQ's nodes have joined", self.rabbitmq_is_whole)
        until("Redis has its replica", self.redis_is_whole)
        self.compose("up", "--detach", *SERVICES)
        self.await_ready(*SERVICES)
        queues = self.rabbitmqctl("list_queues", "name", "type", "members")
        assert queues and all(q["type"] == "quorum" and len(q["members"]) == 3 for q in queues)

    def await_ready(self, *services: str) -> None:
        waiting = [f"{self.address[name]}:9460" for name in services]
        ready = lambda: all(request(at, "/readyz").status == 200 for at in waiting)  # noqa: E731
        until(f"{services} are ready", ready)

    def rabbitmqctl(self, *words: str) -> Any:
        """Its answer, or None if the node can't give one."""
        command = ["rabbitmqctl", "--quiet", "--formatter=json", *words]
        done = attempt("docker", "exec", "--user=rabbitmq", self.container(RABBITS[0]), *command)
        return None if done.returncode else json.loads(done.stdout)

    def rabbitmq_is_whole(self) -> bool:
        for name in RABBITS:
            try:
                socket.create_connection((self.address[name], 5672), timeout=2).close()
            except OSError:
                return False
        status = self.rabbitmqctl("cluster_status")
        return bool(status) and len(status["running_nodes"]) == 3 and not status["partitions"]

    def redis(self, name: str, *words: str) -> str:
        """The answer of a Redis or a Sentinel, or nothing if it is down."""
        login = ["-p", "26379"] if name in SENTINELS else ["--user", "operator"]
        command = ["docker", "exec", "--env=REDISCLI_AUTH", self.container(name), "redis-cli"]
        env = {} if name in SENTINELS else {"REDISCLI_AUTH": self.password}
        return attempt(*command, *login, *words, env=env).stdout

    def primary(self) -> str | None:
        """The Redis that all Sentinels name, if they agree."""
        ask = ["SENTINEL", "GET-MASTER-ADDR-BY-NAME", "sigdb"]
        named = {self.redis(name, *ask).partition("\n")[0] for name in self.sentinels}
        return next((name for name in REDISES if named <= {self.address[name]}), None)

    def redis_is_whole(self) -> bool:
        """Whether there is one primary, with a replica that every Sentinel could promote."""
        primary = self.primary()
        if not primary or "state=online" not in self.redis(primary, "INFO", "replication"):
            return False
        signs = ["\nflags\nslave\n", "\nmaster-link-status\nok\n"]
        views = (self.redis(name, "SENTINEL", "REPLICAS", "sigdb") for name in self.sentinels)
        return all(sign in view for view in views for sign in signs)

    def failovers(self) -> int:
        """How many the first Sentinel has seen, asked for or not."""
        return run("docker", "logs", self.container(SENTINELS[0])).count("+switch-master")

    def dead_letters(self) -> int:
        queues = self.rabbitmqctl("list_queues", "name", "messages")
        (count,) = [queue["messages"] for queue in queues if queue["name"] == "sigdb.dead"]
        return int(count)

    def memory(self) -> dict[str, Memory]:
        found = {}
        for name in SERVICES:
            status = run("docker", "exec", self.container(name), "cat", "/proc/1/status")
            resident, own = re.findall(r"(?:VmRSS|RssAnon):\s+(\d+)", status)
            born = run("docker", "inspect", "--format={{.State.StartedAt}}", self.container(name))
            age = datetime.now(UTC) - datetime.fromisoformat(born.strip())
            found[name] = Memory(int(resident) / 1024, int(own) / 1024, age.total_seconds())
        return found
