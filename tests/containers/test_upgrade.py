"""From an earlier release's image to this one, a service at a time, with jobs running."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import report
from harness.cluster import SERVICES, Cluster
from harness.engine import processor, run, until
from harness.queriers import CLIENTS, Queriers
from harness.queries import add_tenants, prepare

# The earlier release has no other.
SCHEMES = ["paillier", "bfv"]
# Each role's first copy and then the rest, so that old and new of every role work side by side.
ORDER = sorted(SERVICES, key=lambda name: name[-1])


def assert_its_command_is_right(release, queriers):
    """Makes one search with no scheme named, and one under each."""
    login = {"SIGDB_SERVER": f"http://{queriers.intakes[0]}", "SIGDB_TOKEN": queriers.tokens[0]}
    search = "search 0.fa --format json"
    expected = release.sigdb(f"{search} --db databases/db", queriers.folder)
    for option in ["", *(f"--scheme {scheme}" for scheme in SCHEMES)]:
        scores = release.sigdb(f"{search} --database db {option}", queriers.folder, **login)
        assert scores == expected


def roll(cluster, image, queriers):
    numbers, over = itertools.count(), threading.Event()

    def client():
        while not over.is_set():
            queriers.run(next(numbers))

    def let_jobs_pass():
        enough = len(queriers.jobs) + 3 * CLIENTS
        until("more jobs have run", lambda: len(queriers.jobs) >= enough)

    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client) for _ in range(CLIENTS)]
        try:
            let_jobs_pass()
            for name in ORDER:
                cluster.compose("up", "--detach", name, SERVICES_IMAGE=image)
                cluster.await_ready(name)
                let_jobs_pass()
        finally:
            over.set()
    for one in clients:
        one.result()


def images(cluster):
    containers = map(cluster.container, SERVICES)
    return set(run("docker", "inspect", "--format={{.Config.Image}}", *containers).split())


def test_an_upgrade_loses_no_job_and_each_command_works_with_the_others_services(
    earlier, current, tmp_path
):
    # The database, the tenants and Redis's users stay as the earlier release made them.
    cluster = Cluster(earlier, tmp_path, with_sentinels=False)
    queries, tokens = prepare(earlier, tmp_path, SCHEMES), add_tenants(earlier, tmp_path, SCHEMES)
    with cluster.removed_afterwards(tmp_path / "log"):
        cluster.start()
        queriers = Queriers(cluster, earlier, queries, tokens)
        assert images(cluster) == {earlier.image}
        assert_its_command_is_right(current, queriers)
        started = time.monotonic()
        roll(cluster, current.image, queriers)
        seconds = time.monotonic() - started
        assert images(cluster) == {current.image}
        assert_its_command_is_right(earlier, queriers)

        jobs, searches = queriers.jobs, 2 * (1 + len(SCHEMES))
        charged, letters = queriers.charged() - searches, cluster.dead_letters()
        print(f"\n{len(jobs)} jobs in {seconds:.0f} s, on {processor()}")
        report.print_jobs(jobs)
        print(f"{charged} charged; {letters} dead letters")
        assert {(job.outcome, queriers.stored_state(job)) for job in jobs} == {("right", "done")}
        assert (charged, letters) == (len(jobs), 0)
