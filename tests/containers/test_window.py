"""The case in which docs/failover.md says that confirmed jobs are forgotten."""

from contextlib import ExitStack

from harness.cluster import SENTINELS, SERVICES, Cluster
from harness.engine import until
from harness.faults import Faults
from harness.queriers import Job, Queriers
from harness.queries import add_tenants, prepare


def test_a_primary_that_was_long_alone_takes_its_jobs_with_it_and_clients_are_told(
    current, tmp_path
):
    cluster = Cluster(current, tmp_path, with_sentinels=True)
    queries, tokens = prepare(current, tmp_path, ["lwe"]), add_tenants(current, tmp_path, ["lwe"])
    with cluster.removed_afterwards(tmp_path / "log"):
        cluster.start()
        queriers = Queriers(cluster, current, queries, tokens)
        faults = Faults(cluster, seed=0, busy=lambda: True)
        queriers.run(0)

        # The services are on the old primary's side, so no Sentinel can tell them of the new one.
        with ExitStack() as partition:
            for name in ["redis-2", *SENTINELS]:
                partition.enter_context(faults.cut(name, ["redis-1", *SERVICES]))
            faults.await_promotion("redis-2")
            queriers.run(1)
            unfetched = Job(2, queries[2], tokens[0])
            until("it is accepted", lambda: queriers.advance(unfetched) or unfetched.id)
        until("Redis is whole", cluster.redis_is_whole)
        cluster.await_ready(*SERVICES)
        queriers.run(3)
        until("its client is told", lambda: queriers.advance(unfetched) or unfetched.outcome)

        before, during, after = queriers.jobs
        held = during.ended - during.began
        print(f"\nThe lone primary's first job was held up for {held:.0f} s.")
        assert held > 30 and during.retries["unavailable"]
        assert [job.outcome for job in queriers.jobs] == ["right"] * 3
        assert unfetched.outcome == "no_job"
        states = [queriers.stored_state(job) for job in [before, during, after]]
        assert states == ["done", "no_job", "done"] and queriers.charged() == 2
