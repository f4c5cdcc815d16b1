"""Which entries open under the scheme `threshold`, in really encrypted searches at radius 10."""

import gzip
import random
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import genomes
import numpy as np
from measure import SIGDB, run, sigdb, table

from experiments import isolates

OPENED = SIGDB.parent / "examples/opened"
RADIUS, TABLE_QUERIES, DRAFT_QUERIES, CHEATS = 10, 200, 25, 40
SPECIES = ["S. aureus", "E. coli"]
SNPS = [*range(11)] * 10 + [20, 30, 40] * 4 + [50] * 20
# The least and the most contigs, the longest gap, and the least and the most bases of its own.
Quality = tuple[int, int, int, int, int]
FINISHED: Quality = (1, 1, 1, 0, 0)
MIXED: Quality = (1, 400, 100, 0, 300_000)
WORST: Quality = (400, 400, 600, 300_000, 300_000)
UNBROKEN: Quality = (1, 1, 1, 300_000, 300_000)
INCOMPLETE: Quality = (5, 5, 160_000, 0, 0)
CASES = {
    "any": (MIXED, MIXED),
    "worst": (WORST, WORST),
    "worst against whole": (WORST, UNBROKEN),
    "incomplete against whole": (INCOMPLETE, UNBROKEN),
    "whole": (UNBROKEN, UNBROKEN),
}


def opened(queries: str, folder: Path, lacking: float = 0) -> list[tuple[bool, dict[str, int]]]:
    """For each query, whether it is judged, and the distance of each entry that opens."""
    lines = run([OPENED, queries, "db", RADIUS, lacking], folder).stdout.splitlines()
    rows = [line.split("\t") for line in lines]
    return [(r[1] == "true", dict(zip(r[2::2], map(int, r[3::2]), strict=True))) for r in rows]


def write_drafts(
    strain: str, snps: Sequence[int], quality: Quality, rng: random.Random, folder: Path
) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    fewest, most, gap, least_own, most_own = quality
    for index, count in enumerate(snps):
        own = "".join(rng.choices("ACGT", k=rng.randint(least_own, most_own)))
        molecules = [*isolates.mutated(genomes.records(isolates.path_of(strain)), count, rng), own]
        marks = [(b"|", gap)] * (rng.randint(fewest, most) - 1)
        genomes.write_fasta(folder / f"{index}.fa", isolates.cut(molecules, marks, rng))


def drafts(folder: Path) -> str:
    rows = []
    for species, (case, qualities) in ((s, c) for s in SPECIES for c in CASES.items()):
        strain, rng = isolates.STRAINS[species], random.Random(f"{species} {case}")
        write_drafts(strain, [0] * DRAFT_QUERIES, qualities[0], rng, folder / "queries")
        write_drafts(strain, SNPS, qualities[1], rng, folder / "entries")
        shutil.rmtree(folder / "db", ignore_errors=True)
        sigdb("index entries -o db --replace --preset outbreak --labels names", folder)
        answers = opened("queries", folder)
        # A row for each query, with NaN for an entry that stayed shut.
        found = np.array([[a.get(f"{i}.fa", np.nan) for i in range(len(SNPS))] for _, a in answers])
        snps, is_open = np.array(SNPS), ~np.isnan(found)
        error = np.sqrt(np.nanmean((found - snps)[:, snps <= RADIUS] ** 2))
        judged = np.array([is_judged for is_judged, _ in answers])
        near = [is_open[judged][:, group] for group in [snps <= RADIUS, snps == RADIUS]]
        far = [is_open[:, snps == count] for count in [20, 30, 40, 50]]
        shares = [f"{group.mean():.1%}" for group in near + far]
        rows.append([species, case, (~judged).sum(), *shares, f"{error:.2f}"])
        print(*rows[-1], flush=True)
    header = ["", "drafts", "not judged", "0 to 10 SNPs", "10", "20", "30", "40", "50", "error"]
    return table(header, rows)


def cheat(folder: Path) -> str:
    """The cheat has the entry itself, so that only the loci that it leaves out count against it."""
    rows, shares = [], [0.15, 0.2, 0.25, 0.3, 0.35, 0.4]
    for species in SPECIES:
        write_drafts(isolates.STRAINS[species], [0], FINISHED, random.Random(1), folder / "entries")
        shutil.rmtree(folder / "db", ignore_errors=True)
        sigdb("index entries -o db --replace --preset outbreak", folder)
        (folder / "queries").mkdir(exist_ok=True)
        for index in range(CHEATS):
            shutil.copy(folder / "entries/0.fa", folder / f"queries/{index}.fa")
        opens = [sum(bool(a) for _, a in opened("queries", folder, share)) for share in shares]
        rows.append([species, *opens])
    return table([f"opens, of {CHEATS}", *(f"{share:.0%} left out" for share in shares)], rows)


def one_table(path: Path, folder: Path) -> list[object]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    header, *lines = text.decode().splitlines()
    names = [line.split("\t", 1)[0] for line in lines]
    loci = [place for place, title in enumerate(header.split("\t")) if place and title != "ST"]
    cells = (line.split("\t") for line in lines)
    alleles = np.array([[int(r[at]) if r[at].isdigit() else 0 for at in loci] for r in cells])
    calls_enough = (alleles == 0).sum(axis=1) <= alleles.shape[1] * 5 // 100
    chosen = random.Random(1).sample(range(len(lines)), min(TABLE_QUERIES, len(lines)))
    (folder / "queries.tsv").write_text("\n".join([header, *(lines[i] for i in chosen), ""]))
    shutil.rmtree(folder / "db", ignore_errors=True)
    sigdb(f"index {path} -o db --replace --labels names", folder)
    printed = sigdb("search queries.tsv --db db --scheme threshold --format tsv", folder).stdout
    rows = [line.split("\t") for line in printed.splitlines()[1:]]
    shown = {(row[0], row[1], int(row[13]), int(row[14])) for row in rows if row[15] == "match"}

    wanted, apart = set(), 0
    pairs: Counter[int] = Counter()
    opens: Counter[int] = Counter()
    for query, (_, answers) in zip(chosen, opened("queries.tsv", folder), strict=True):
        both = (alleles != 0) & (alleles[query] != 0)
        distances = (both & (alleles != alleles[query])).sum(axis=1)
        for entry, distance in enumerate(distances.tolist()):
            counts = calls_enough[query] and calls_enough[entry]
            if distance <= RADIUS and counts:
                wanted.add((names[query], names[entry], int(both[entry].sum()), distance))
            apart += distance <= RADIUS and not counts
            pairs[min(distance, RADIUS + 5)] += counts
            opens[min(distance, RADIUS + 5)] += names[entry] in answers
    if shown != wanted:
        raise SystemExit(
            f"{path}: these rows are not those of a plain count: {sorted(shown ^ wanted)[:5]}"
        )
    past = [f"{opens[RADIUS + by]:,} of {pairs[RADIUS + by]:,}" for by in range(1, 6)]
    return [path.name, len(chosen), f"{len(wanted):,}", f"{apart:,}", *past]


def tables(paths: Sequence[Path], folder: Path) -> str:
    header = ["", "queries", "found, all exactly", "call too few", "open at 11", "12", "13", "14"]
    return table([*header, "15 or more"], [one_table(path, folder) for path in paths])
