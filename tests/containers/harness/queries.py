"""A small database, and encrypted queries whose scores are known."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

from .engine import Release

ENTRIES, BASES, SAMPLES = 8, 400, 10


@dataclass
class Query:
    scheme: str
    body: bytes
    # What a search of the same sample on this machine prints.
    scores: str


def write_sequences(folder: Path) -> None:
    """Each sample is stretches of three entries, so that no two have the same scores."""
    chance = random.Random(0)
    entries = ["".join(chance.choices("ACGT", k=BASES)) for _ in range(ENTRIES)]
    (folder / "entries.fa").write_text("".join(f">e{n}\n{e}\n" for n, e in enumerate(entries)))
    for number in range(SAMPLES):
        stretches = [entry[: chance.randrange(60, 160)] for entry in chance.sample(entries, 3)]
        (folder / f"{number}.fa").write_text(f">s{number}\n{''.join(stretches)}\n")


def prepare(release: Release, folder: Path, schemes: list[str]) -> list[Query]:
    """Makes the database `db`, of four chunks, and a query of each sample under each scheme."""
    write_sequences(folder)
    (folder / "databases").mkdir()
    release.sigdb("index entries.fa -o databases/db --filter-bits 2048 --chunk-entries 2", folder)
    (folder / "params.json").write_text(release.sigdb("info databases/db --format json", folder))
    for scheme in schemes:
        release.sigdb(f"keygen --scheme {scheme} -o {scheme}.key", folder)
    queries, counts = [], set()
    for number in range(SAMPLES):
        scores = release.sigdb(f"search {number}.fa --db databases/db --format json", folder)
        counts.add(tuple(match["intersection"] for match in json.loads(scores)["matches"]))
        for scheme in schemes:
            options = f"--params params.json --key {scheme}.key -o query"
            release.sigdb(f"encrypt {number}.fa {options}", folder)
            queries.append(Query(scheme, (folder / "query").read_bytes(), scores))
    assert len(counts) == SAMPLES
    return queries


def add_tenants(release: Release, folder: Path, schemes: list[str]) -> list[str]:
    """Gives two tenants' tokens."""
    allowed = " ".join(f"--allow-scheme {scheme}" for scheme in schemes if scheme != "paillier")
    add = f"tenant add --tenants private/tenants/tenants.toml {allowed}"
    return [release.sigdb(f"{add} {name}", folder).strip() for name in ["north", "south"]]
