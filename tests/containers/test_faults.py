"""Jobs under kills, partitions and failovers. SIGDB_TEST_JOBS sets how many, and SIGDB_TEST_SEED
the faults."""

import os
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from harness import report
from harness.cluster import SERVICES, Cluster
from harness.engine import processor, until
from harness.faults import Faults
from harness.queriers import CLIENTS, TOLD, Queriers
from harness.queries import add_tenants, prepare

JOBS = int(os.environ.get("SIGDB_TEST_JOBS", 2000))
SEED = int(os.environ.get("SIGDB_TEST_SEED", 1))
SCHEMES = ["paillier", "lwe", "bfv"]
# The least time for each job, lest a fast machine finish before many faults have come.
PACE = 0.3


def run_jobs(cluster, queriers, faults):
    """Gives the services' memory along the way."""
    memory, started = {"start": cluster.memory()}, time.monotonic()

    def paced(number):
        # In bursts, so that several are under way at once however quick each is.
        time.sleep(max(0, started + (number - number % CLIENTS) * PACE - time.monotonic()))
        queriers.run(number)

    with ThreadPoolExecutor(2) as saboteurs, ThreadPoolExecutor(CLIENTS) as clients:
        series = [saboteurs.submit(faults.kill_services), saboteurs.submit(faults.break_servers)]
        try:
            for number, job in enumerate([clients.submit(paced, n) for n in range(JOBS)]):
                job.result()
                # A series ends early only by an error, which this raises.
                for one in filter(lambda one: one.done(), series):
                    one.result()
                if number == JOBS // 2:
                    with faults.killing:
                        memory["half way"] = cluster.memory()
        finally:
            faults.over.set()
            clients.shutdown(cancel_futures=True)
    for one in series:
        one.result()
    cluster.await_ready(*SERVICES)
    return memory | {"end": cluster.memory()}


def test_every_job_is_right_and_charged_once_or_clearly_lost_in_a_failover(current, tmp_path):
    cluster = Cluster(current, tmp_path, with_sentinels=True)
    queries, tokens = prepare(current, tmp_path, SCHEMES), add_tenants(current, tmp_path, SCHEMES)
    with cluster.removed_afterwards(tmp_path / "log"):
        cluster.start()
        queriers = Queriers(cluster, current, queries, tokens)
        faults = Faults(cluster, SEED, busy=lambda: queriers.under_way() >= CLIENTS // 2)
        jobs, started = queriers.jobs, time.monotonic()
        try:
            memory = run_jobs(cluster, queriers, faults)
        finally:
            (tmp_path / "timeline").write_text(report.timeline(faults.log, jobs))
        seconds = time.monotonic() - started
        # What the owner has stored in the end, beside what each client was told.
        stored = [(job, queriers.stored_state(job)) for job in jobs]
        charged, letters = queriers.charged(), cluster.dead_letters()

        print(f"\nSeed {SEED}: {len(jobs)} jobs in {seconds:.0f} s, on {processor()}")
        report.print_jobs(jobs)
        fates = Counter(f"{job.outcome} and now {state}" for job, state in stored)
        print(f"{report.counts(fates)}; {charged} charged; {letters} dead letters")
        report.print_faults(faults.log, jobs)
        print(f"Sentinel changed the primary {cluster.failovers()} times.")
        report.print_memory(memory)

        failovers = [fault for fault in faults.log if fault.is_failover]
        for job, state in stored:
            if job.outcome == "right":
                # No primary is alone for 30 s before it is replaced, so no charge may be forgotten.
                assert state == "done", str(job)
            else:
                assert job.outcome in TOLD and state in ["failed", "no_job"], f"{job}: {state}"
                assert any(report.overlap(job, fault) for fault in failovers), str(job)
        assert len(jobs) == JOBS and charged == sum(job.outcome == "right" for job in jobs)
        # A shorter run may end before every kind has had its turn.
        assert JOBS < 2000 or {fault.kind for fault in faults.log} > set(faults.kinds)
        count = ["EVAL", "return #redis.call('KEYS', 'sigdb:query:*')", "0"]
        until("no query is left", lambda: cluster.redis(cluster.primary(), *count) == "0\n")
