"""Processor time for one entry: `compare` under LWE and BFV, and tools that work in the clear."""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import genomes
import sourmash
from measure import PLAIN, kernels, machine, run, sigdb, table
from search import BASES, SLOTS

K = 21
MANY, FEW = 50_000, 2_000
INDEX = f"-k {K} --scaled 1 --filter-bits {SLOTS}"


def prepare(folder: Path) -> list[str]:
    """Databases and Mash's sketches, of one entry and of more. Gives the first entries."""
    entries = list(genomes.overlapping(MANY, BASES, random.Random(1)))
    for count in [1, FEW, MANY]:
        genomes.write_fasta(folder / f"{count}.fa", entries[:count])
        sigdb(f"index {count}.fa -o db{count} {INDEX}", folder)
        if count < MANY:
            sigdb(f"index {count}.fa -o bare{count} {INDEX} --hints never", folder)
            run(["mash", "sketch", "-i", "-p", 2, "-k", K, "-s", BASES, f"{count}.fa"], folder)
    for scheme in ["lwe", "bfv"]:
        sigdb(f"keygen -o {scheme}.key --scheme {scheme}", folder)
    return entries[:200]


def each(count: int, seconds: Callable[[int], float]) -> Callable[[], float]:
    """The time for one more entry, without what any run takes."""
    return lambda: (seconds(count) - seconds(1)) / (count - 1)


def sourmash_timer(entries: list[str]) -> Callable[[], float]:
    sketches = [sourmash.MinHash(0, K, scaled=1) for _ in entries]
    for sketch, bases in zip(sketches, entries, strict=True):
        sketch.add_sequence(bases, force=True)

    def seconds() -> float:
        start = time.process_time()
        for sketch in sketches:
            sketches[0].count_common(sketch)
        return (time.process_time() - start) / len(sketches)

    return seconds


def ways(folder: Path, entries: list[str]) -> dict[str, Callable[[], float]]:
    def compare(scheme: str, database: str, kernel: str = "") -> Callable[[int], float]:
        command = f"compare {scheme}.query --allow-scheme {scheme} -o result --db {database}"
        return lambda count: sigdb(f"{command}{count}", folder, SIGDB_KERNEL=kernel).cpu_seconds

    def mash(count: int) -> float:
        return run(["mash", "dist", f"{count}.fa.msh", "1.fa.msh"], folder).cpu_seconds

    return {
        f"LWE, `{kernels()[0]}`": each(MANY, compare("lwe", "db")),
        "LWE, `portable`": each(MANY, compare("lwe", "db", "portable")),
        "LWE, with no hints stored": each(FEW, compare("lwe", "bare")),
        "BFV": each(FEW, compare("bfv", "db")),
        "in the clear: `mash dist`": each(FEW, mash),
        "in the clear: sourmash's `count_common`": sourmash_timer(entries),
        "in the clear: a popcount": lambda: (
            float(run([PLAIN, "1.fa", f"db{FEW}"], folder).stderr) / FEW
        ),
    }


def sizes(folder: Path, scheme: str, runs: int) -> tuple[list[str], str]:
    """A row of the second table, and the scores."""
    encrypt = f"encrypt 1.fa --params db1 --key {scheme}.key -o {scheme}.query"
    seconds = statistics.median(sigdb(encrypt, folder).seconds for _ in range(3 * runs))
    sigdb(f"compare {scheme}.query --allow-scheme {scheme} -o result --db db{FEW}", folder)
    query, result = ((folder / name).stat().st_size for name in [f"{scheme}.query", "result"])
    scores = sigdb(f"decrypt result --key {scheme}.key --format tsv", folder).stdout
    return [scheme, f"{seconds:.3f}", f"{query / 1e6:.2f}", f"{result / FEW:.1f}"], scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs

    with tempfile.TemporaryDirectory() as name:
        entries = prepare(folder := Path(name))
        (lwe, scores), (bfv, expected) = (sizes(folder, s, runs) for s in ["lwe", "bfv"])
        if scores != expected:
            raise SystemExit("the schemes' scores differ")
        timers = ways(folder, entries)
        # They take turns, so that a machine whose speed drifts favours none of them.
        rounds = [[1e6 * timer() for timer in timers.values()] for _ in range(runs)]

    ours = statistics.median(times[0] for times in rounds)
    rows = [
        [way, f"{middle:.1f}", f"{middle / ours:.2f}", f"{min(times):.1f} to {max(times):.1f}"]
        for way, times in zip(timers, zip(*rounds, strict=True), strict=True)
        for middle in [statistics.median(times)]
    ]
    print(f"\n{SLOTS:,} slots; medians of {runs} runs on {machine()}.\n")
    print(table(["", "µs an entry", "times LWE's", "range"], rows), end="\n\n")
    print(table(["", "encrypt, seconds", "query, MB", "result, bytes an entry"], [lwe, bfv]))


if __name__ == "__main__":
    main()
