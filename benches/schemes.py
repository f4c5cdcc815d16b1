"""The standard search's files under each scheme, and BFV's scoring beside TenSEAL's."""

import statistics
import tempfile
import time
from collections.abc import Callable
from functools import reduce
from operator import add, mul
from pathlib import Path
from typing import Any

import tenseal
from measure import kernels, machine, sigdb, table
from search import ENTRIES, SLOTS, Job

DEGREE = 4096
DOT = tenseal.BFVVector.dot


def tenseal_seconds(job: Job, entries: int = 5) -> dict[str, float]:
    """For one entry, on one thread, in two ways. Nothing is masked or flooded."""
    # The least prime for batching that is above the sums here.
    context = tenseal.context(tenseal.SCHEME_TYPE.BFV, DEGREE, plain_modulus=40961, n_threads=1)
    context.generate_galois_keys()

    def blocks(slots: set[int]) -> list[list[int]]:
        """TenSEAL sums at most half a ciphertext's slots."""
        size = DEGREE // 2
        return [[int(s in slots) for s in range(at, at + size)] for at in range(0, SLOTS, size)]

    query = [tenseal.bfv_vector(context, block) for block in blocks(job.query)]
    ways: dict[str, Callable[[list[list[int]]], Any]] = {
        "`dot` on each ciphertext": lambda plain: reduce(add, map(DOT, query, plain)),
        "products added, then one `sum`": lambda plain: reduce(add, map(mul, query, plain)).sum(),
    }
    times: dict[str, list[float]] = {name: [] for name in ways}
    for entry in map(set, job.entries[:entries]):
        plain = blocks(entry)
        for name, way in ways.items():
            start = time.perf_counter()
            total = way(plain)
            times[name].append(time.perf_counter() - start)
            if total.decrypt()[0] % 40961 != len(entry & job.query):
                raise SystemExit("TenSEAL's sum is wrong")
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        job = Job.standard(folder := Path(name))
        for scheme in ["paillier", "lwe", "bfv"]:
            job.exchange(kernels()[0], scheme)
            sizes = [f"{(folder / f).stat().st_size / 1e6:.2f}" for f in ["query", "result"]]
            rows.append([scheme, *sizes])
        compare = "compare query --db db -o result --allow-scheme bfv"
        alone = (sigdb(compare, folder, RAYON_NUM_THREADS="1").seconds for _ in range(3))
        ours = statistics.median(alone) / ENTRIES
    theirs = tenseal_seconds(job)

    print(f"\nOn {machine()}.\n")
    print(table(["", "query MB", "result MB"], rows))
    rows = [[f"TenSEAL, {way}", f"{1000 * s:.1f}", f"{s / ours:.1f}"] for way, s in theirs.items()]
    rows.insert(0, ["sigdb", f"{1000 * ours:.1f}", "1.0"])
    print(f"\n{table(['BFV, one thread', 'ms an entry', 'times as long'], rows)}")


if __name__ == "__main__":
    main()
