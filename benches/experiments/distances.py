"""Allele distances from really encrypted searches, and those of MUMmer and SKA2."""

import json
import random
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import genomes
import numpy as np
from measure import CORES, ROOT, run, sigdb
from numpy.typing import NDArray

from experiments import isolates

SKA = ROOT / "target/ska/bin/ska"
SNPS = [*range(11), *range(11), 15, 15, 20, 26, 26, 30, 40, 50, 75, 100]
# Changes nearer than this to the one before are one site, as they mostly fall in one locus.
SITE = 1_000

Numbers = NDArray[np.float64]


def search(
    query: Path, entries: Sequence[Path], folder: Path, flags: str = ""
) -> list[dict[str, Any]]:
    """The match with each of the entries, in their order."""
    files = " ".join(map(str, entries))
    sigdb(f"index {files} -o db --replace --preset outbreak --labels names", folder)
    found = json.loads(sigdb(f"search {query} --db db --format json {flags}", folder).stdout)[
        "matches"
    ]
    by_name = {match["entry"]: match | {"rank": rank} for rank, match in enumerate(found)}
    return [by_name[entry.name] for entry in entries]


def stated_margin(query: Path, folder: Path, flags: str) -> int:
    """How near to the truth sigdb says that a distance of about 10 is, in the last database."""
    return int(sigdb(f"search {query} --db db {flags}", folder).stdout.split("±")[1].rstrip(".\n"))


def ska(query: Path, entries: Sequence[Path], folder: Path) -> Numbers:
    """The SNPs that SKA2 finds between the query and each entry, with its default settings."""
    files = enumerate([query, *entries])
    (folder / "ska.txt").write_text("".join(f"{index}\t{file}\n" for index, file in files))
    run([SKA, "build", "-f", "ska.txt", "-o", "ska", "--threads", CORES], folder)
    lines = run([SKA, "distance", "ska.skf", "--threads", CORES], folder).stdout.splitlines()
    pairs = (line.split("\t") for line in lines[1:])
    found = {int(other): float(snps) for one, other, snps, *_ in pairs if one == "0"}
    return np.array([found[index + 1] for index in range(len(entries))])


def mummer_sites(one: Path, other: Path, folder: Path) -> int:
    """The SNPs and indels of their one-to-one alignment, outside repeats, gathered into sites.
    Runs of one base are first cut to two, as sigdb cuts them."""
    for name, file in [("one.fa", one), ("other.fa", other)]:
        records = [re.sub(r"([ACGT])\1+", r"\1\1", record) for record in genomes.records(file)]
        genomes.write_fasta(folder / name, records)
    run(["nucmer", "one.fa", "other.fa"], folder)
    (folder / "best.delta").write_text(run(["delta-filter", "-1", "out.delta"], folder).stdout)
    lines = run(["show-snps", "-CHTr", "best.delta"], folder).stdout.splitlines()
    changes = sorted((cells[-2], int(cells[0])) for cells in (line.split("\t") for line in lines))
    return sum(
        record != last or place - before > SITE
        for (last, before), (record, place) in zip([("", 0), *changes], changes, strict=False)
    )


def write_outbreak(
    strain: str, snps: Sequence[int], rng: random.Random, folder: Path
) -> list[Path]:
    files = [folder / f"{index}.fa" for index in range(len(snps))]
    for file, molecules in zip(files, isolates.relatives(strain, snps, rng), strict=True):
        genomes.write_fasta(file, isolates.draft(molecules, rng))
    return files


def simulated(strain: str, seed: int, folder: Path, flags: str) -> tuple[Numbers, bool, list[Path]]:
    """One query's distances to isolates with SNPS, whether every isolate within 10 ranks before
    every one past 25, and the files, the query's first."""
    query, *entries = write_outbreak(strain, [0, *SNPS], random.Random(f"{strain} {seed}"), folder)
    found = search(query, entries, folder, flags)
    ranks, snps = np.array([match["rank"] for match in found]), np.array(SNPS)
    ordered = bool(ranks[snps <= 10].max() < ranks[snps > 25].min())
    return (
        np.array([match["allele_distance"] for match in found], float),
        ordered,
        [query, *entries],
    )


def errors(found: Numbers) -> tuple[float, float, float]:
    """The root mean square error up to 10 SNPs, and from 5 to 10, and as a share from 15 on."""
    snps = np.resize(SNPS, len(found))
    error = found - snps
    parts = error[snps <= 10], error[(snps >= 5) & (snps <= 10)], error[snps > 10] / snps[snps > 10]
    near, upper, far = (float(np.sqrt(np.mean(part**2))) for part in parts)
    return near, upper, far


def tables(loci: int, queries: int, entries: int, folder: Path) -> tuple[Numbers, Numbers]:
    """For each query and entry, the plain count of differences, and that of sigdb's filters."""
    rows = np.array(isolates.profiles(loci, queries + entries, random.Random(loci)))
    isolates.write_table(folder / "queries.tsv", rows[:queries].tolist())
    isolates.write_table(folder / "entries.tsv", rows[queries:].tolist())
    sigdb("index entries.tsv -o db --replace --labels names", folder)
    found = json.loads(
        sigdb("search queries.tsv --db db --scheme lwe --format json", folder).stdout
    )["matches"]
    plain = []
    for match in found:
        query, entry = rows[int(match["query"])], rows[queries + int(match["entry"])]
        shared = (query != 0) & (entry != 0)
        if shared.sum() != match["shared_loci"]:
            raise SystemExit("shared_loci is not the plain count")
        plain.append((shared & (query != entry)).sum())
    return np.array(plain, float), np.array([match["allele_distance"] for match in found], float)
