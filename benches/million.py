"""A million entries under LWE, from the query to ranked scores: locally and through the services.

It needs 40 kB of disk for each entry, under TMPDIR.
"""

import argparse
import os
import random
import resource
import tempfile
import time
import urllib.request
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import genomes
from measure import PLAIN, machine, run, sigdb, table
from search import SLOTS

from services import OWNER, Service, Site

# These fill a filter as a genome does, 18%, from a sixteenth of the bases.
BASES = 1_250
INDEX = f"-k 21 --scaled 1 --hashes 16 --filter-bits {SLOTS}"
SMALL = 20_000


def index(database: Path, count: int) -> list[list[str]]:
    """Makes a database unless it is there, and then gives a row of figures. Its first entry is the
    same whatever its size."""
    if database.exists():
        return []
    folder = database.parent
    genomes.write_fasta(folder / "in.fa", genomes.overlapping(count, BASES, random.Random(1)))
    done = sigdb(f"index in.fa -o {database.name} {INDEX}", folder)
    (folder / "in.fa").unlink()
    figures = [f"{done.seconds:.1f}", f"{done.cpu_seconds:.1f}", "", f"{done.peak_mib:.0f}"]
    print("index", count, *figures, flush=True)
    return [["`index`", *figures]]


def files(database: Path) -> list[Path]:
    return [*database.glob("chunks/*"), *database.glob("hints/*")]


def evict(database: Path) -> None:
    """Drops a database from the operating system's cache, so that it must come from the disk."""
    for path in files(database):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_alone(database: Path) -> list[str]:
    def read(path: Path) -> int:
        with path.open("rb", buffering=0) as file:
            return sum(map(len, iter(lambda: file.read(1 << 20), b"")))

    evict(database)
    start = time.perf_counter()
    with ThreadPoolExecutor(3) as pool:
        size = sum(pool.map(read, files(database)))
    seconds = time.perf_counter() - start
    return ["only reading it from the disk", f"{seconds:.1f}", "", f"{size / 1e9:.1f}", ""]


def search(
    what: str, folder: Path, flags: str, services: list[Service], **variables: str
) -> tuple[list[str], str]:
    """A row of figures, which count the services' use too, and the scores."""

    def used() -> tuple[float, float]:
        own = 512 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
        read = own + sum(service.bytes_from_disk() for service in services)
        return sum(service.cpu_seconds() for service in services), read

    before = used()
    done = sigdb(f"search query.fa --format tsv {flags}", folder, **variables)
    cpu, read = (after - earlier for after, earlier in zip(used(), before, strict=True))
    peak = max([done.peak_mib, *(service.mib("VmHWM") for service in services)])
    figures = [f"{done.seconds:.1f}", f"{done.cpu_seconds + cpu:.1f}", f"{read / 1e9:.1f}"]
    print(what, *figures, flush=True)
    return [what, *figures, f"{peak:.0f}"], done.stdout


def counts(tsv: str) -> Counter[tuple[str, ...]]:
    """Each intersection with its magnitudes. The search in the clear has other labels."""
    return Counter(tuple(line.split("\t")[2:5]) for line in tsv.splitlines())


def through_services(site: Site, best: str) -> tuple[list[list[str]], str]:
    """Rows for a search from the disk and for the next, and each service's peak memory."""
    rows = []
    with site.running([*OWNER, "decrypt"]) as services:
        client = site.client(services[0])
        evict(site.folder / "db")
        for what in ["from the disk", "again"]:
            flags = "--database db --key key --top 10"
            row, scores = search(f"services, {what}", site.folder, flags, services, **client)
            rows.append(row)
            if scores != best:
                raise SystemExit("the services' scores differ")
        job = sigdb("status", site.folder, **client).stdout.splitlines()[1].split()[0]
        url = f"{services[-1].url()}/v1/jobs/{job}/scores?format=tsv&top=10"
        request = urllib.request.Request(url, headers={"Authorization": f"Bearer {site.token}"})
        with urllib.request.urlopen(request) as answer:
            if answer.read().decode() != best:
                raise SystemExit("the decrypt service's scores differ")
        return rows, ", ".join(f"{s.name} {s.mib('VmHWM'):.0f}" for s in services)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument(
        "--keep", type=Path, help="a folder to keep the databases in, for next time"
    )
    arguments = parser.parse_args()
    entries = arguments.entries

    with tempfile.TemporaryDirectory() as name, Site.open(folder := Path(name)) as site:
        sigdb("keygen -o key --scheme lwe", folder)
        genomes.write_fasta(folder / "query.fa", genomes.overlapping(1, BASES, random.Random(1)))
        for link, count in {"small": SMALL, "db": entries}.items():
            rows = index(kept := (arguments.keep or folder).resolve() / f"n{count}", count)
            (folder / link).symlink_to(kept)
        rows.append(read_alone(folder / "db"))
        for database, what in [("small", f"{SMALL:,} entries"), ("db", "local")]:
            evict(folder / database)
            for when in ["from the disk", "again"]:
                row, best = search(f"{what}, {when}", folder, f"--db {database} --top 10", [])
                rows.append(row)
        row, everything = search("local, all rows and a page", folder, "--db db --report page", [])
        if counts(everything) != counts(run([PLAIN, "query.fa", "db"], folder).stdout):
            raise SystemExit("the scores are wrong")
        remote, peaks = through_services(site, best)
        page = (folder / "page").stat().st_size

    print(f"\n{entries:,} entries of {SLOTS:,} slots on {machine()}.\n")
    header = ["", "seconds", "CPU seconds", "GB from the disk", "peak MiB"]
    print(table(header, [*rows, row, *remote]))
    print(f"\nPeak MiB: {peaks}. The page takes {page / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
