"""What an earlier release's services stored serves this release's."""

from harness.cluster import SERVICES, Cluster
from harness.engine import run
from harness.queriers import Queriers
from harness.queries import add_tenants, prepare

# The earlier release has no other.
SCHEMES = ["paillier", "bfv"]


def test_jobs_results_and_budgets_outlast_an_upgrade(earlier, current, tmp_path):
    # The database, the tenants and Redis's users stay as the earlier release made them.
    cluster = Cluster(earlier, tmp_path, with_sentinels=False)
    queries, tokens = prepare(earlier, tmp_path, SCHEMES), add_tenants(earlier, tmp_path, SCHEMES)
    with cluster.removed_afterwards(tmp_path / "log"):
        cluster.start()
        queriers = Queriers(cluster, earlier, queries, tokens)
        for number in range(len(queries)):
            queriers.run(number)

        cluster.compose("up", "--detach", *SERVICES, SERVICES_IMAGE=current.image)
        cluster.await_ready(*SERVICES)
        containers = map(cluster.container, SERVICES)
        images = run("docker", "inspect", "--format={{.Config.Image}}", *containers).split()
        assert set(images) == {current.image}
        # The first jobs again, which are answered from the store and not charged, and as many new.
        for number in range(2 * len(queries)):
            queriers.run(number)

        assert {job.outcome for job in queriers.jobs} == {"right"}
        assert (queriers.charged(), cluster.dead_letters()) == (2 * len(queries), 0)
