"""What goes wrong in the cluster, in an order and for lengths of time that a seed decides."""

import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .cluster import RABBITS, REDISES, SENTINELS, SERVICES, Cluster
from .engine import run, until

# The first of each role is never killed, so that a leak has the whole run to show in.
MORTAL = [name for name in SERVICES if not name.endswith("-1")]


@dataclass
class Fault:
    """It ends when the servers are whole again."""

    kind: str
    began: float
    ended: float

    @property
    def is_failover(self) -> bool:
        return self.kind.startswith("failover")


class Faults:
    """Two series run side by side: kills of services, and all the other faults."""

    def __init__(self, cluster: Cluster, seed: int, busy: Callable[[], bool]) -> None:
        self.cluster, self.busy = cluster, busy
        self.chance, self.kill_chance = random.Random(seed), random.Random(f"kills {seed}")
        self.log: list[Fault] = []
        self.over = threading.Event()
        # A restart would empty a container's firewall, and so end its partition early.
        self.locks = {name: threading.Lock() for name in cluster.address}
        # Whoever else holds this finds every service running.
        self.killing = threading.Lock()
        self.kinds: dict[str, Callable[[], None]] = {
            "service cut off from RabbitMQ": lambda: self.cut_service(RABBITS, 10, 35),
            "service cut off from Redis": lambda: self.cut_service(REDISES, 10, 40),
            "service cut off from all": lambda: self.cut_service(list(cluster.address), 5, 20),
            "RabbitMQ node killed": self.kill_rabbitmq,
            "RabbitMQ node cut off": self.cut_rabbitmq,
            "replica and a Sentinel killed": self.kill_replica,
            "failover: primary killed": self.kill_primary,
            "failover: primary cut off": self.cut_primary,
            "failover: on command": self.command_failover,
        }

    def kill_services(self) -> None:
        while not self.over.wait(self.kill_chance.uniform(2, 8)):
            name, seconds = self.kill_chance.choice(MORTAL), self.kill_chance.uniform(0, 2)
            with self.locks[name], self.killing, self.recorded("service killed"), self.dead(name):
                time.sleep(seconds)

    def break_servers(self) -> None:
        """Every kind comes once before any comes again."""
        while True:
            for kind in self.chance.sample(list(self.kinds), len(self.kinds)):
                if self.over.wait(self.chance.uniform(2, 5)):
                    return
                with self.recorded(kind):
                    self.kinds[kind]()

    @contextmanager
    def recorded(self, kind: str) -> Iterator[None]:
        while not (self.busy() or self.over.wait(0.02)):
            pass
        began = time.time()
        yield
        self.log.append(Fault(kind, began, time.time()))

    @contextmanager
    def dead(self, name: str) -> Iterator[None]:
        """This fails if the container has stopped by itself."""
        container = self.cluster.container(name)
        run("docker", "kill", container)
        yield
        run("docker", "start", container)

    @contextmanager
    def cut(self, name: str, others: list[str]) -> Iterator[None]:
        """Packets are dropped in silence, both ways, inside this one container's network."""
        peers = [self.cluster.address[other] for other in others if other != name]
        rules = [f"-A {way} {peer} -j DROP" for peer in peers for way in ["INPUT -s", "OUTPUT -d"]]
        network = f"--network=container:{self.cluster.container(name)}"
        firewall = ["docker", "run", "--rm", "-i", network, "--cap-add=NET_ADMIN"]
        firewall.append("stand-in.invalid/firewall")
        with self.locks[name]:
            run(*firewall, text="\n".join(["*filter", *rules, "COMMIT\n"]))
            yield
            run(*firewall, text="*filter\nCOMMIT\n")

    def hold(self, least: float, most: float) -> None:
        time.sleep(self.chance.uniform(least, most))

    def cut_service(self, others: list[str], least: float, most: float) -> None:
        with self.cut(self.chance.choice(SERVICES), others):
            self.hold(least, most)

    def kill_rabbitmq(self) -> None:
        with self.dead(self.chance.choice(RABBITS)):
            self.hold(5, 15)
        until("RabbitMQ is whole", self.cluster.rabbitmq_is_whole)

    def cut_rabbitmq(self) -> None:
        """For long enough that it finds itself in the minority. Services still reach it."""
        with self.cut(self.chance.choice(RABBITS), RABBITS):
            self.hold(20, 25)
        until("RabbitMQ is whole", self.cluster.rabbitmq_is_whole)

    def roles(self) -> tuple[str, str]:
        """The primary and the replica."""
        first_leads = until("the Sentinels agree", self.cluster.primary) == REDISES[0]
        return (REDISES[0], REDISES[1]) if first_leads else (REDISES[1], REDISES[0])

    def await_promotion(self, replica: str) -> None:
        until(f"{replica} is promoted", lambda: self.cluster.primary() == replica)

    def kill_replica(self) -> None:
        with self.dead(self.roles()[1]), self.dead(self.chance.choice(SENTINELS)):
            self.hold(2, 8)
        until("Redis is whole", self.cluster.redis_is_whole)

    def kill_primary(self) -> None:
        primary, replica = self.roles()
        with self.dead(primary):
            self.await_promotion(replica)
            self.hold(0, 5)
        until("Redis is whole", self.cluster.redis_is_whole)

    def cut_primary(self) -> None:
        """Services still reach it, so for a while there are two primaries."""
        primary, replica = self.roles()
        with self.cut(primary, [replica, *SENTINELS]):
            self.await_promotion(replica)
            self.hold(3, 10)
        until("Redis is whole", self.cluster.redis_is_whole)

    def command_failover(self) -> None:
        replica, order = self.roles()[1], ["SENTINEL", "FAILOVER", "sigdb"]
        until("a Sentinel obeys", lambda: self.cluster.redis(SENTINELS[0], *order) == "OK\n")
        self.await_promotion(replica)
        until("Redis is whole", self.cluster.redis_is_whole)
