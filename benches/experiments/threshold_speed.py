"""A search by threshold, timed against `lwe`, profile_dists and a plain count in one run."""

import itertools
import random
import shutil
import statistics
from collections.abc import Callable
from pathlib import Path

from measure import CORES, ROOT, SIGDB, Run, run, sigdb, table

LOCI, PLATE, CLUSTER, RUNS, FEW = 3_002, 96, 20, 5, 4_000
COUNT = SIGDB.parent / "examples/count"
PROFILE_DISTS = ROOT / "target/profile_dists/bin/profile_dists"


def write_tables(entries: int, folder: Path) -> None:
    """Clusters of 20 that have nothing in common, so that no allele is likelier than another.
    Each isolate has up to eight new alleles, and 1% of its calls are 0. A sample is one more."""
    rng, alleles = random.Random(1), [str(allele) for allele in range(1, 301)]
    header = "\t".join(["sample", *(f"locus{index}" for index in range(LOCI))]) + "\n"

    def row(name: str, ancestor: list[str]) -> str:
        cells = ancestor.copy()
        for locus in rng.sample(range(LOCI), rng.randint(0, 8)):
            cells[locus] = str(rng.randint(301, 5_000))
        for locus in rng.sample(range(LOCI), LOCI // 100):
            cells[locus] = "0"
        return "\t".join([name, *cells]) + "\n"

    samples: list[str] = []
    with (folder / "entries.tsv").open("w") as file:
        file.write(header)
        for first in range(0, entries, CLUSTER):
            ancestor = rng.choices(alleles, k=LOCI)
            file.writelines(row(f"e{first + index}", ancestor) for index in range(CLUSTER))
            samples += [row(f"s{first}", ancestor)] if len(samples) < PLATE else []
    (folder / "sample.tsv").write_text(header + samples[0])
    (folder / "plate.tsv").write_text(header + "".join(samples))


def bytes_read(arguments: str, folder: Path) -> int:
    script = f"{SIGDB} {arguments} >/dev/null && grep rchar /proc/$$/io"
    return int(run(["sh", "-c", script], folder).stdout.split()[1])


def profile_dists(folder: Path) -> Run:
    """It takes 160 kB of memory for each entry, so it gets only the first few."""
    with (folder / "entries.tsv").open() as file:
        (folder / "few.tsv").write_text("".join(itertools.islice(file, 1 + FEW)))
    files = ["--query", "sample.tsv", "--ref", "few.tsv", "--outdir", "distances"]
    return run([PROFILE_DISTS, *files, "--distm", "hamming", "--skip", "--cpus", CORES], folder)


def measure(entries: int, folder: Path) -> str:
    runs: dict[str, list[Run]] = {}
    write_tables(entries, folder)
    runs["`index --hints never`"] = [sigdb("index entries.tsv -o db --hints never", folder)]
    shutil.rmtree(folder / "db")
    runs["`index`"] = [sigdb("index entries.tsv -o db --labels names", folder)]
    sigdb("index sample.tsv -o one", folder)

    def search(samples: str, database: str, scheme: str) -> Callable[[], Run]:
        limit = "--max-distance 10 --format tsv"
        return lambda: sigdb(f"search {samples} --db {database} --scheme {scheme} {limit}", folder)

    repeated: dict[str, Callable[[], Run]] = {
        "`threshold`": search("sample.tsv", "db", "threshold"),
        "`threshold`, 1 entry": search("sample.tsv", "one", "threshold"),
        "`lwe`": search("sample.tsv", "db", "lwe"),
        "`lwe`, 1 entry": search("sample.tsv", "one", "lwe"),
        "a plain count": lambda: run([COUNT, "sample.tsv", "entries.tsv"], folder),
    }
    for _ in range(RUNS):
        for name, command in repeated.items():
            runs.setdefault(name, []).append(command())
    runs[f"`threshold`, {PLATE} samples"] = [search("plate.tsv", "db", "threshold")()]
    runs[f"profile_dists, {FEW:,} entries"] = [profile_dists(folder)]

    one, plate = (
        bytes_read(f"search {samples}.tsv --db db --scheme threshold", folder) / 1e6
        for samples in ["sample", "plate"]
    )
    runs["`index --add`, 1 entry"] = [sigdb("index sample.tsv -o db --add", folder)]

    ours = [line.split("\t") for line in runs["`threshold`"][0].stdout.splitlines()[1:]]
    matches = [cells for cells in ours if cells[15] == "match"]
    plain = runs["a plain count"][0].stdout.splitlines()
    if not plain or sorted(f"{cells[1]}\t{cells[14]}" for cells in matches) != sorted(plain):
        raise SystemExit("the search and the plain count found different entries")

    wall = {name: statistics.median(r.seconds for r in each) for name, each in runs.items()}
    cpu = {name: statistics.median(r.cpu_seconds for r in each) for name, each in runs.items()}
    rows = [
        [
            name,
            f"{wall[name]:.2f}",
            f"{wall[name] / wall['`threshold`']:.2f}",
            f"{cpu[name]:.2f}",
            f"{max(r.peak_mib for r in each):.0f}",
        ]
        for name, each in runs.items()
    ]
    ours_each, lwe_each = (
        1e6 * (cpu[name] - cpu[f"{name}, 1 entry"]) / entries for name in ["`threshold`", "`lwe`"]
    )
    return (
        table([f"{entries:,} entries", "seconds", "ratio", "processor seconds", "peak MiB"], rows)
        + f"\n\nEach entry takes {ours_each:.1f} µs of processor time, and {lwe_each:.0f} under"
        + f" `lwe`: {lwe_each / ours_each:.1f} times as much."
        + f" One sample reads {one:,.0f} MB, and {PLATE} read {plate:,.0f}."
    )
