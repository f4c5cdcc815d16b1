"""The standard search under each scheme, and BFV's scoring beside TenSEAL's."""

import statistics
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

import tenseal
from measure import kernels, machine, sigdb, table
from search import ENTRIES, SLOTS, Job

DEGREE = 4096


def tenseal_seconds(job: Job, entries: int = 5) -> float:
    """For one entry, on one thread: multiply each ciphertext of 4,096 slots by the entry's, add
    them, and sum the slots by rotation. Nothing is masked or flooded."""
    # The least prime for batching that is above the sums here.
    context = tenseal.context(tenseal.SCHEME_TYPE.BFV, DEGREE, plain_modulus=40961, n_threads=1)
    context.generate_galois_keys()

    def blocks(slots: set[int]) -> list[list[int]]:
        starts = range(0, SLOTS, DEGREE)
        return [[int(slot in slots) for slot in range(s, s + DEGREE)] for s in starts]

    query = [tenseal.bfv_vector(context, block) for block in blocks(job.query)]
    times = []
    for entry in map(set, job.entries[:entries]):
        plain = blocks(entry)
        start = time.perf_counter()
        total = query[0] * plain[0]
        for ciphertext, block in zip(query[1:], plain[1:], strict=True):
            total += ciphertext * block
        total = total.sum()
        times.append(time.perf_counter() - start)
        if total.decrypt()[0] % 40961 != len(entry & job.query):
            raise SystemExit("TenSEAL's sum is wrong")
    return statistics.median(times)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        job = Job.standard(folder := Path(name))
        for scheme in ["paillier", "bfv"]:
            runs = [astuple(job.exchange(kernels()[0], scheme)[0]) for _ in range(3)]
            seconds = [f"{statistics.median(phase):.2f}" for phase in zip(*runs, strict=True)]
            sizes = [f"{(folder / f).stat().st_size / 1e6:.2f}" for f in ["query", "result"]]
            rows.append([scheme, *seconds, *sizes])
        compare = "compare query --db db -o result --allow-scheme bfv"
        ours = sigdb(compare, folder, RAYON_NUM_THREADS="1").seconds / ENTRIES
    theirs = tenseal_seconds(job)

    print(f"\nSeconds on {machine()}.\n")
    print(table(["", "keygen", "encrypt", "compare", "decrypt", "query MB", "result MB"], rows))
    print(f"\nOne entry on one core: sigdb's BFV {1000 * ours:.2f} ms,", end=" ")
    print(f"TenSEAL {1000 * theirs:.1f} ms (a sample of 5); {theirs / ours:.1f} times as fast.")


if __name__ == "__main__":
    main()
