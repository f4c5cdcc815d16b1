"""A plate of isolates at three owners in one command, beside one command for each search."""

import argparse
import contextlib
import random
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import genomes
from experiments import isolates
from measure import Run, machine, sigdb, table

from services import Service, Site

OWNERS = ["east", "north", "west"]
ENTRIES = 60
LINEAGES = 12
OUTAGE_SECONDS = 10


def simulate(folder: Path, samples: int) -> None:
    """Drafts of S. aureus, each up to 6 SNPs from one of some lineages that are 400 apart.
    Each owner has half of the lineages, and some of the plate's are nobody's."""
    rng = random.Random(1)
    strain = genomes.records(isolates.path_of("COL"))
    lineages = [isolates.mutated(strain, 200, rng) for _ in range(LINEAGES)]

    def write(path: Path, among: list[list[str]]) -> None:
        path.parent.mkdir(exist_ok=True)
        isolate = isolates.mutated(rng.choice(among), rng.randint(0, 6), rng)
        genomes.write_fasta(path, isolates.draft(isolate, rng))

    for well in range(samples):
        write(folder / f"plate/{'ABCDEFGH'[well // 12]}{well % 12 + 1:02}.fasta", lineages)
    for place, owner in enumerate(OWNERS):
        rows = ["isolate,source,sampled,patient"]
        for entry in range(ENTRIES):
            write(folder / f"{owner}-drafts/{entry}.fasta", lineages[2 * place :][: LINEAGES // 2])
            source = rng.choice(["blood", "wound", "nasal swab"])
            rows.append(f"{entry},{source},2030-{rng.randint(1, 12):02},P{entry}")
        (folder / "metadata.csv").write_text("\n".join(rows))
        (folder / owner).mkdir()
        told = f"--metadata metadata.csv --publish source,sampled --contact desk@{owner}.example"
        sigdb(f"index {owner}-drafts -o {owner}/isolates --preset outbreak {told}", folder)


class Owner:
    """All four services in one process, on queues and keys of its own."""

    def __init__(self, site: Site, name: str):
        self.site, self.name = site, name
        self.variables = site.variables | {
            "SIGDB_DATABASES": name,
            "SIGDB_PREFIX": name,
            "SIGDB_LIMITS__QUERIES_PER_DAY": "1000",
        }
        self.service = Service("all", site.folder, self.variables)
        self.url = self.service.url()

    def jobs(self) -> int:
        return sum(event["outcome"] == "accepted" for event in self.service.events("audit"))

    def stop(self) -> None:
        self.service.process.kill()
        self.service.process.wait()

    def fail_after(self, jobs: int) -> None:
        while self.jobs() < jobs:
            time.sleep(0.2)
        self.stop()
        time.sleep(OUTAGE_SECONDS)
        address = {"SIGDB_LISTEN": self.url.removeprefix("http://")}
        self.service = Service("all", self.site.folder, self.variables | address)

    def left(self) -> int:
        listed = sigdb(
            "databases --format json", self.site.folder, **self.site.client(self.service)
        )
        return int(listed.stdout.split('"left_total":')[1].split()[0])


@contextlib.contextmanager
def three_owners(site: Site) -> Iterator[list[Owner]]:
    with contextlib.ExitStack() as stack:
        owners = []
        for name in OWNERS:
            owners.append(Owner(site, name))
            stack.callback(owners[-1].stop)
        (site.folder / "token").write_text(site.token)
        listing = (
            "[owners.{0.name}]\nurl = '{0.url}'\ndatabase = 'isolates'\ntoken_file = 'token'\n"
        )
        (site.folder / "owners.toml").write_text("".join(map(listing.format, owners)))
        yield owners


def rows(search: Run, owner: str | None = None) -> list[list[tuple[str, str]]]:
    header, *lines = (line.split("\t") for line in search.stdout.splitlines())
    added = {"owner": owner} if owner else {}
    return [sorted((dict(zip(header, line, strict=True)) | added).items()) for line in lines]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=96, choices=range(4, 97), metavar="N")
    parser.add_argument("--report", type=Path, help="keep the plate's report here")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as name, Site.open(folder := Path(name)) as site:
        simulate(folder, options.samples)
        with three_owners(site) as owners:
            search = "search --scheme lwe --format tsv"
            singles, expected = [], []
            for owner in owners:
                client = site.client(owner.service)
                for sample in sorted((folder / "plate").iterdir()):
                    singles.append(
                        sigdb(f"{search} {sample} --database isolates", folder, **client)
                    )
                    expected += rows(singles[-1], owner.name)

            search += " plate --owners owners.toml --report report.html"
            plates = [sigdb(search, folder, **client)]
            third = owners[1].jobs() + options.samples // 3
            outage = threading.Thread(target=owners[1].fail_after, args=[third], daemon=True)
            outage.start()
            plates.append(sigdb(search, folder, **client))
            outage.join()
            if "owner north: can't reach the server" not in plates[1].stderr:
                raise SystemExit("The search didn't meet the outage.")
            if any(sorted(rows(plate)) != sorted(expected) for plate in plates):
                raise SystemExit("The plate's rows are not those of the single searches.")
            if any(owner.left() != 1000 - 3 * options.samples for owner in owners):
                raise SystemExit("Some query was not charged exactly once.")
        if options.report:
            options.report.write_bytes((folder / "report.html").read_bytes())

    alone = sum(single.seconds for single in singles)
    names = ["one plate", f"one plate, with an owner killed and away for {OUTAGE_SECONDS} s"]
    lines = [
        [
            f"{len(singles)} single searches",
            f"{alone:.1f}",
            "",
            f"{max(s.peak_mib for s in singles):.0f}",
        ]
    ]
    for name, plate in zip(names, plates, strict=True):
        lines.append(
            [name, f"{plate.seconds:.1f}", f"{alone / plate.seconds:.1f}", f"{plate.peak_mib:.0f}"]
        )
    print(
        f"\nOn {machine()}. All give the same {len(expected)} rows, and pay once for each query.\n"
    )
    print(table(["", "seconds", "times as fast", "querier's peak MiB"], lines))


if __name__ == "__main__":
    main()
