"""Poor isolates among good ones: which pairs are judged, and whether any gets a star wrongly."""

import gzip
import random
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import genomes
import numpy as np
from measure import sigdb, table
from numpy.typing import NDArray

from experiments import isolates, opening
from experiments.lab import Lab

ROUNDS, QUERIES, RADIUS, FARTHEST = 3, 4, 10, 50
SNPS = [*range(11), *range(11), 12, 14, 15, 15, 15, 16, 17, 18, 20, 25, 30, 40]
SCHEMES = {"records": "", "threshold": "--scheme threshold", "filters": "--scheme lwe"}

Contigs = list[str]
# By query and entry: the distance, if the pair has one, and its outcome.
Rows = dict[tuple[str, str], tuple[int | None, str]]


def with_run_errors(contigs: Contigs, rng: random.Random) -> Contigs:
    """With up to 40 runs of four or more of one base a base short or long."""
    bases = "|".join(contigs)
    runs = [run.start() for run in re.finditer(r"([ACGT])\1{3,}", bases)]
    for at in sorted(rng.sample(runs, rng.randint(1, 40)), reverse=True):
        bases = bases[:at] + bases[at] * rng.choice([0, 2]) + bases[at + 1 :]
    return bases.split("|")


def split(contigs: Contigs, rng: random.Random) -> tuple[Contigs, Contigs]:
    """The first 10% to 50% of the bases, and the rest."""
    bases = "|".join(contigs)
    at = int(len(bases) * rng.uniform(0.1, 0.5))
    return bases[:at].strip("|").split("|"), bases[at:].strip("|").split("|")


KINDS: dict[str, Callable[[Contigs, random.Random], Contigs]] = {
    "drafts": isolates.draft,
    "long reads": with_run_errors,
    "incomplete": lambda molecules, rng: split(isolates.draft(molecules, rng), rng)[1],
    "duplicated": lambda molecules, rng: (d := isolates.draft(molecules, rng)) + split(d, rng)[0],
}


def search(arguments: str, folder: Path) -> Rows:
    """A pair that is not judged has the differences that were seen, if its reason gives them."""
    rows: Rows = {}
    for line in sigdb(f"search {arguments} --format tsv", folder).stdout.splitlines()[1:]:
        query, entry, *_, distance, outcome, reason = line.split("\t")
        distance = distance or reason.partition(" difference")[0]
        if entry:
            rows[query, entry] = (int(distance) if distance.isdigit() else None, outcome)
    return rows


def write_round(strain: str, rough: bool, rng: random.Random, folder: Path) -> None:
    """Each entry is named by its place in SNPS, after its kind."""
    if rough:
        opening.write_drafts(strain, [0] * QUERIES, opening.MIXED, rng, folder / "queries")
        opening.write_drafts(strain, SNPS, opening.MIXED, rng, folder / "entries")
        return
    for name in ["queries", "entries"]:
        shutil.rmtree(folder / name, ignore_errors=True)
        (folder / name).mkdir()
    each = isolates.relatives(strain, [0] * QUERIES + SNPS * len(KINDS), rng)
    for index in range(QUERIES):
        genomes.write_fasta(folder / f"queries/{index}.fa", isolates.draft(next(each), rng))
    for kind, make in KINDS.items():
        for index in range(len(SNPS)):
            genomes.write_fasta(folder / f"entries/{kind}{index}.fa", make(next(each), rng))


def poor_assemblies(lab: Lab) -> Iterator[tuple[str, str]]:
    rows = []
    for species in opening.SPECIES:
        # For each kind and scheme, each pair's SNPs, distance and outcome.
        found: dict[tuple[str, str], list[tuple[int, int | None, str]]] = {}
        for seed, rough in ((seed, rough) for rough in [False, True] for seed in range(ROUNDS)):
            rng = random.Random(f"{species} {seed}")
            write_round(isolates.STRAINS[species], rough, rng, lab.folder)
            shutil.rmtree(lab.folder / "db", ignore_errors=True)
            sigdb("index entries -o db --replace --preset outbreak --labels names", lab.folder)
            for scheme, flags in SCHEMES.items():
                for (_, entry), row in search(f"queries --db db {flags}", lab.folder).items():
                    kind, index, _ = re.split(r"(\d+)", entry)
                    pairs = found.setdefault((kind or "rough drafts", scheme), [])
                    pairs.append((SNPS[int(index)], *row))
        for kind in ["drafts", "rough drafts", *list(KINDS)[1:]]:
            cells = [species, kind]
            for scheme in SCHEMES:
                pairs = found.get((kind, scheme), [])
                judged = [(snps, d) for snps, d, outcome in pairs if outcome != "not judged"]
                near = [d - snps for snps, d in judged if snps <= RADIUS and d is not None]
                error = f"{np.sqrt(np.mean(np.square(near))):.2f}" if near else ""
                wrong = sum(snps > 14 and outcome == "match" for snps, _, outcome in pairs)
                shown = [f"{len(judged) / len(pairs):.1%}", error] if scheme != "threshold" else []
                cells += [*shown, str(wrong)]
            rows.append(cells)
    columns = ["judged", "error", "starred over 14"]
    header = ["", "", *columns, "by threshold", *(f"by filters: {columns[0]}", *columns[1:])]
    yield "poor", table(header, rows)


def plain_counts(alleles: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.array([((alleles != row) & (alleles != 0) & (row != 0)).sum(1) for row in alleles])


def one_table(path: Path, folder: Path) -> list[object]:
    """Every row against all: as the table is, and then with a tenth of its rows made poor."""
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    titles, *rows = (line.split("\t") for line in text.decode().splitlines())
    loci = [place for place, title in enumerate(titles) if place and title != "ST"]
    alleles = np.array([[int(r[at]) if r[at].isdigit() else 0 for at in loci] for r in rows])
    counts, places = plain_counts(alleles), {row[0]: place for place, row in enumerate(rows)}
    wanted = {(rows[a][0], rows[b][0]): counts[a, b] for a, b in np.argwhere(counts <= FARTHEST)}

    found = search(f"{path} --db {path} --max-distance {FARTHEST}", folder)
    if {pair: distance for pair, (distance, _) in found.items()} != wanted:
        raise SystemExit(f"{path}: the distances are not those of a plain count")
    unjudged = sum(outcome == "not judged" for _, outcome in found.values())

    rng = random.Random(1)
    for row in rng.sample(rows, len(rows) // 10):
        for at in rng.sample(loci, int(len(loci) * rng.uniform(0.05, 0.6))):
            row[at] = "LNF"
    (folder / "poor.tsv").write_text("".join("\t".join(row) + "\n" for row in [titles, *rows]))
    found = search(f"poor.tsv --db poor.tsv --max-distance {RADIUS}", folder)
    past = [
        (counts[places[query], places[entry]] - RADIUS, outcome)
        for (query, entry), (_, outcome) in found.items()
    ]
    starred = [by for by, outcome in past if outcome == "match"]
    held_back = sum(by > 2 and outcome == "not judged" for by, outcome in past)
    figures = [len(wanted), unjudged, len(starred), sum(by > 2 for by in starred), held_back]
    return [path.name, *(f"{figure:,}" for figure in figures)]


def tables(paths: Sequence[Path], folder: Path) -> str:
    header = ["", "pairs within 50", "not judged", "starred when poor", "over 12 on the full rows"]
    rows = [one_table(path, folder) for path in paths]
    return table([*header, "such, not judged"], rows)
