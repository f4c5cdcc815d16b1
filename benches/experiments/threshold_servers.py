"""Searches by threshold at servers, timed against `lwe` and against one machine in one run."""

import json
import os
import statistics
from pathlib import Path

from measure import Run, sigdb, table
from plate import OWNERS, three_owners

from experiments.threshold_speed import PLATE, RUNS, write_tables
from services import OWNER, Site

PLATE_ENTRIES = 10_000


def found(run: Run) -> set[tuple[str, str, str]]:
    rows = json.loads(run.stdout)["matches"]
    return {(row["query"], row.get("owner", ""), row["entry"]) for row in rows}


def plate(folder: Path) -> str:
    """Each owner has a copy of one database, and runs `serve all` on RabbitMQ and Redis."""
    write_tables(PLATE_ENTRIES, folder)
    for owner in OWNERS:
        (folder / owner).mkdir()
        sigdb(f"index entries.tsv -o {owner}/isolates --labels names", folder)
    with Site.open(folder) as site, three_owners(site) as owners:
        client = site.client(owners[0].service)

        def search(samples: str, scheme: str) -> Run:
            flags = f"--owners owners.toml --scheme {scheme} --max-distance 10 --format json"
            return sigdb(f"search {samples} {flags}", folder, **client)

        first = search("sample.tsv", "threshold")
        os.sync()
        runs = {
            "`threshold`, 1 sample and the downloads": first,
            f"`threshold`, {PLATE} samples": (ours := search("plate.tsv", "threshold")),
            f"`lwe`, {PLATE} samples": (exact := search("plate.tsv", "lwe")),
        }
    # A filter's distance can be a little low, so `lwe` may find a few more.
    if not found(ours) or not found(ours) <= found(exact):
        raise SystemExit("the two schemes found different entries")
    rows = [
        [name, f"{run.seconds:.1f}", f"{run.seconds / exact.seconds:.2f}", f"{run.peak_mib:.0f}"]
        for name, run in runs.items()
    ]
    header = [f"3 owners of {PLATE_ENTRIES:,}", "seconds", "ratio", "the querier's peak MiB"]
    return table(header, rows)


def services(entries: int, folder: Path) -> str:
    """One of each of the owner's services."""
    if not (folder / "db").exists():
        write_tables(entries, folder)
        sigdb("index entries.tsv -o db --labels names --hints never", folder)
    search = "search sample.tsv --scheme threshold --format json"
    with Site.open(folder) as site, site.running(OWNER) as running:
        client = site.client(running[0])
        first = sigdb(f"{search} --database db", folder, **client)
        os.sync()
        pairs = [
            (sigdb(f"{search} --db db", folder), sigdb(f"{search} --database db", folder, **client))
            for _ in range(RUNS)
        ]
        peaks = ", ".join(f"{service.name} {service.mib('VmHWM'):.0f}" for service in running)
        sigdb("index plate.tsv -o db --add", folder)
        os.sync()
        grown = sigdb(f"{search} --database db", folder, **client)
    if not found(first) or any(found(run) != found(first) for pair in pairs for run in pair):
        raise SystemExit("the services and one machine found different entries")
    local, remote = (statistics.median(pair[i].seconds for pair in pairs) for i in (0, 1))
    times = {
        "on one machine": local,
        "through the services": remote,
        "the first time, with the download": first.seconds,
        f"after the owner has added {PLATE} entries": grown.seconds,
    }
    rows = [[name, f"{seconds:.2f}", f"{seconds / local:.2f}"] for name, seconds in times.items()]
    return table([f"{entries:,} entries", "seconds", "ratio"], rows) + f"\n\nPeak MiB: {peaks}."
