"""The largest rows of the paper's Table 3, run for real; and a clonal database."""

import argparse
import itertools
import json
import random
import statistics
import tempfile
from collections.abc import Iterable
from pathlib import Path

import genomes
from experiments.timing import TABLE_3, prepare
from measure import machine, sigdb, table
from search import BASES, ENTRIES, SLOTS

from services import OWNER, Site


def check(output: str, query: str, entries: Iterable[tuple[int, str]], slots: int) -> None:
    """Holds these entries' intersections against a plain model's."""
    found = {int(m["entry"]): m["intersection"] for m in json.loads(output)["matches"]}
    wanted = set(genomes.paper_slots(query, slots))
    if any(found[i] != len(wanted.intersection(genomes.paper_slots(e, slots))) for i, e in entries):
        raise SystemExit("the scores are wrong")


def clonal(folder: Path) -> str:
    rng = random.Random(1)
    diverse = genomes.windows(ENTRIES, BASES, rng)
    family = [genomes.substituted(diverse[i % 20], 0.001, rng) for i in range(ENTRIES)]
    rng.shuffle(family)
    databases = {"lone": diverse[:1], "diverse": diverse, "clonal": family}
    for name, entries in databases.items():
        genomes.write_fasta(folder / f"{name}.fa", entries)
        sigdb(f"index {name}.fa -o {name} --preset paper --labels names", folder)
    sigdb("keygen -o key", folder)
    sigdb("encrypt lone.fa --params lone --key key -o query", folder)
    lone, *others = (
        statistics.median(
            sigdb(f"compare query --db {name} -o result", folder).seconds for _ in range(3)
        )
        for name in databases
    )
    scores = sigdb("decrypt result --key key --format json", folder).stdout
    check(scores, diverse[0], enumerate(family), SLOTS)
    rows = [
        [name, f"{whole:.2f}", f"{whole - lone:.2f}"]
        for name, whole in zip(["diverse", "clonal"], others, strict=True)
    ]
    ratios = [others[0] / others[1], (others[0] - lone) / (others[1] - lone)]
    rows.append(["times as fast", *(f"{ratio:.1f}" for ratio in ratios)])
    return table(["2,000 entries", "`compare`", "less that of one entry"], rows)


def row(site: Site, bases: int, entries: int) -> list[str]:
    search = "search match.fa --scheme paillier --format json"
    prepare(site.folder, bases, 1)
    fixed = sigdb(f"{search} --db db", site.folder).seconds
    prepare(site.folder, bases, entries)
    local = sigdb(f"{search} --db db", site.folder)
    with site.running(OWNER) as services:
        remote = sigdb(f"{search} --database db", site.folder, **site.client(services[0]))
        peak = max(remote.peak_mib, *(service.mib("VmHWM") for service in services))
    if remote.stdout != local.stdout:
        raise SystemExit("the services' scores differ")
    windows = enumerate(genomes.overlapping(entries, bases, random.Random(entries)))
    sample = list(itertools.islice(windows, 0, None, entries // 300))
    check(local.stdout, sample[0][1], sample, 5 * bases)
    return [
        f"{bases:,}",
        f"{entries:,}",
        f"{60 * TABLE_3[bases][entries]:,.0f}",
        *(f"{run.seconds:.1f}" for run in [local, remote]),
        f"{1000 * (local.seconds - fixed) / entries:.3f}",
        f"{local.peak_mib:.0f}, {peak:.0f}",
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name, Site.open(folder := Path(name)) as site:
        print(f"\nSeconds on {machine()}.\n\n{clonal(folder)}\n", flush=True)
        rows = [row(site, bases, n) for bases in [100, 20_000] for n in [7_078, 75_958]]
    header = ["bases", "entries", "paper", "local", "services", "ms an entry", "peak MiB"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
