"""One search, from key generation to scores, under each scheme and beside Paillier libraries."""

import argparse
import json
import random
import statistics
import tempfile
from dataclasses import astuple
from pathlib import Path

import genomes
import peers
from measure import kernels, machine, sigdb, table
from peers import Phases, Sample

ENTRIES = 2_000
BASES = 20_000
SLOTS = 5 * BASES


class Job:
    """A database and a query in a folder, with the intersections that they must give."""

    def __init__(self, folder: Path, entries: list[str], query: str):
        self.folder = folder
        genomes.write_fasta(folder / "entries.fa", entries)
        genomes.write_fasta(folder / "query.fa", [query])
        sigdb("index entries.fa -o db --preset paper --labels names", folder)
        self.entries = [genomes.paper_slots(entry, SLOTS) for entry in entries]
        self.query = set(genomes.paper_slots(query, SLOTS))

    @classmethod
    def standard(cls, folder: Path) -> "Job":
        rng = random.Random(1)
        entries = genomes.windows(ENTRIES, BASES, rng)
        return cls(folder, entries, genomes.substituted(entries[0], 0.05, rng))

    def check(self, output: str) -> None:
        found = {int(m["entry"]): m["intersection"] for m in json.loads(output)["matches"]}
        plain = {i: len(self.query.intersection(entry)) for i, entry in enumerate(self.entries)}
        if found != plain:
            raise SystemExit("sigdb's intersections are wrong")

    def exchange(self, kernel: str, scheme: str, flags: str = "") -> tuple[Phases, float]:
        """The four commands, with their files written and read. Also gives the peak in MiB.

        `flags` are for `compare`.
        """
        (self.folder / "key").unlink(missing_ok=True)
        commands = [
            f"keygen -o key --scheme {scheme}",
            "encrypt query.fa --params db --key key -o query",
            f"compare query --db db -o result --allow-scheme {scheme} {flags}",
            "decrypt result --key key --format json",
        ]
        runs = [sigdb(command, self.folder, SIGDB_KERNEL=kernel) for command in commands]
        self.check(runs[-1].stdout)
        return Phases(*(run.seconds for run in runs)), max(run.peak_mib for run in runs)


def median(runs: list[Phases]) -> Phases:
    return Phases(*map(statistics.median, zip(*map(astuple, runs), strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=0.1, help="how much of the job HEU runs")
    parser.add_argument("--runs", type=int, default=3, help="runs of each kernel and of HEU")
    arguments = parser.parse_args()

    share, best = arguments.share, kernels()[0]
    ways = {f"Paillier, `{kernel}`": (kernel, "paillier", "") for kernel in kernels()}
    ways[f"Paillier, `{best}`, `--pack`"] = (best, "paillier", "--pack")
    ways |= {scheme.upper(): (best, scheme, "") for scheme in ["bfv", "lwe"]}
    ours: dict[str, list[tuple[Phases, float]]] = {name: [] for name in ways}
    theirs = []
    with tempfile.TemporaryDirectory() as folder:
        job = Job.standard(Path(folder))
        bits = [int(slot in job.query) for slot in range(SLOTS)]
        # python-paillier forks, so it goes before HEU starts its threads.
        slow = peers.python_paillier(Sample(bits, job.entries, share / 10))
        # They take turns, so that a machine whose speed drifts favours none of them.
        for _ in range(arguments.runs):
            for name, way in ways.items():
                ours[name].append(job.exchange(*way))
            theirs.append(peers.heu(Sample(bits, job.entries, share)))

    rows = [
        (name, median([phases for phases, _ in runs]), f"{max(peak for _, peak in runs):.0f} MiB")
        for name, runs in ours.items()
    ]
    heu = median(theirs)
    rows.append((f"HEU `ZPaillier`, {share:.0%} sample, scaled", heu, ""))
    rows.append((f"python-paillier, {share / 10:.0%} sample, scaled", slow, ""))

    print(f"\n{ENTRIES:,} entries of {BASES:,} bases, {SLOTS:,} slots, a 2048-bit key.")
    print(f"Seconds by the wall clock on {machine()}.\n")
    header = ["", "keygen", "encrypt", "compare", "decrypt", "total", "times HEU", "peak memory"]
    cells = [
        [name, *(f"{s:.2f}" for s in [*astuple(p), p.total]), f"{heu.total / p.total:.1f}", peak]
        for name, p, peak in rows
    ]
    print(table(header, cells))
    print(f"\nEncrypting alone: {heu.encrypt / rows[0][1].encrypt:.1f} times HEU.")
    totals = {name: [phases.total for phases, _ in runs] for name, runs in ours.items()}
    for name, seconds in (totals | {"HEU": [phases.total for phases in theirs]}).items():
        print(f"{name}, each run: {', '.join(f'{s:.1f}' for s in seconds)}")


if __name__ == "__main__":
    main()
