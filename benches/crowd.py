"""A search at `serve all`, alone and beside a crowd of idle connections that have no token."""

import argparse
import contextlib
import multiprocessing
import resource
import selectors
import socket
import statistics
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.synchronize import Event
from pathlib import Path

from measure import machine, sigdb, table
from search import Job

from services import Service, Site

CROWD = 2000


def hold(port: int, pause: float, stop: Event, full: Event) -> None:
    """Opens the crowd's connections, and after each pause reopens those that were closed."""
    waiting = selectors.DefaultSelector()
    while not stop.is_set():
        for key, _ in waiting.select(0.1):
            waiting.unregister(key.fd)
            key.data.close()
        for _ in range(CROWD - len(waiting.get_map())):
            connection = socket.create_connection(("127.0.0.1", port))
            waiting.register(connection, selectors.EVENT_READ, connection)
        full.set()
        time.sleep(pause)


@contextlib.contextmanager
def crowd(server: Service, pause: float) -> Iterator[None]:
    stop, full = multiprocessing.Event(), multiprocessing.Event()
    port = int(server.url().rsplit(":", 1)[1])
    holder = multiprocessing.Process(target=hold, args=(port, pause, stop, full))
    holder.start()
    try:
        if not full.wait(60):
            raise SystemExit("the crowd's connections couldn't be opened")
        yield
        if not holder.is_alive():
            raise SystemExit("the crowd left before the search had ended")
    finally:
        stop.set()
        holder.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4 * CROWD), most))

    rows = []
    with tempfile.TemporaryDirectory() as name:
        job, site = Job.standard(Path(name)), Site(Path(name), {})

        def search(server: Service, scheme: str) -> float:
            command = f"search query.fa --database db --scheme {scheme} --format json"
            done = sigdb(command, job.folder, **site.client(server))
            job.check(done.stdout)
            return done.seconds

        for connections, pause in [(512, 1.0), (512, 0.0), (4096, 0.0)]:
            with site.running(["all"], SIGDB_LIMITS__CONNECTIONS=str(connections)) as (server,):
                for scheme in ["lwe", "paillier"]:
                    alone, beside = [], []
                    for _ in range(runs):
                        alone.append(search(server, scheme))
                        with crowd(server, pause):
                            beside.append(search(server, scheme))
                    usual, crowded = map(statistics.median, [alone, beside])
                    figures = [f"{x:.2f}" for x in [usual, crowded, crowded / usual]]
                    rows.append(
                        [connections, "each second" if pause else "at once", scheme, *figures]
                    )

    print(f"\nMedians of {runs} runs on {machine()}.\n")
    print(table(["`connections`", "reopened", "scheme", "alone, s", "crowded, s", "ratio"], rows))


if __name__ == "__main__":
    main()
