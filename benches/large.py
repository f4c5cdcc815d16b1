"""The largest rows of the paper's Table 3, run for real; and a clonal database."""

import argparse
import json
import random
import statistics
import tempfile
from pathlib import Path

import genomes
from experiments.timing import TABLE_3, prepare
from measure import machine, sigdb, table
from search import BASES, ENTRIES
from services import OWNER, Site


def clonal(folder: Path) -> str:
    rng = random.Random(1)
    diverse = genomes.windows(ENTRIES, BASES, rng)
    family = [genomes.substituted(diverse[i % 20], 0.001, rng) for i in range(ENTRIES)]
    rng.shuffle(family)
    databases = {"lone": diverse[:1], "diverse": diverse, "clonal": family}
    for name, entries in databases.items():
        genomes.write_fasta(folder / f"{name}.fa", entries)
        sigdb(f"index {name}.fa -o {name} --preset paper", folder)
    sigdb("keygen -o key", folder)
    sigdb("encrypt lone.fa --params lone --key key -o query", folder)
    lone, *others = (
        statistics.median(
            sigdb(f"compare query --db {name} -o result", folder).seconds for _ in range(3)
        )
        for name in databases
    )
    rows = [
        [name, f"{whole:.2f}", f"{whole - lone:.2f}"]
        for name, whole in zip(["diverse", "clonal"], others, strict=True)
    ]
    ratios = [others[0] / others[1], (others[0] - lone) / (others[1] - lone)]
    rows.append(["times as fast", *(f"{ratio:.1f}" for ratio in ratios)])
    return table(["2,000 entries", "`compare`", "less that of one entry"], rows)


def row(site: Site, bases: int, entries: int) -> list[str]:
    prepare(site.folder, bases, entries)
    search = "search match.fa --format json"
    local = sigdb(f"{search} --db db", site.folder)
    with site.running(OWNER) as services:
        remote = sigdb(f"{search} --database db", site.folder, **site.client(services[0]))
        peak = max(remote.peak_mib, *(service.mib("VmHWM") for service in services))
    matches = json.loads(local.stdout)["matches"]
    if remote.stdout != local.stdout or len(matches) != entries or matches[0]["iou"] != 1:
        raise SystemExit("the scores are wrong")
    return [
        f"{bases:,}",
        f"{entries:,}",
        f"{60 * TABLE_3[bases][entries]:,.0f}",
        *(f"{run.seconds:.1f}" for run in [local, remote]),
        f"{1000 * local.seconds / entries:.3f}",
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
