"""The default preset, against the field's tools and against chance."""

import gzip
import itertools
import random
from pathlib import Path

import genomes
import numpy as np
from measure import CORES, run
from sourmash import MinHash

from experiments.lab import Lab, Matrix, Scores


def all_pairs(lab: Lab, files: list[Path]) -> Scores:
    entries = [genomes.records(file) for file in files]
    return lab.scores(entries, entries, "", encrypt=0)


def sourmash_containment(files: list[Path], k: int, scaled: int) -> Matrix:
    """Of each row's hashes in each column's, with no filter in between."""
    sets = []
    for file in files:
        sketch = MinHash(0, k, scaled=scaled)
        for record in genomes.records(file):
            sketch.add_sequence(record, force=True)
        sets.append(set(sketch.hashes))
    return np.array([[len(query & entry) / len(query) for entry in sets] for query in sets])


def peers_ani(lab: Lab, files: list[Path]) -> tuple[Matrix, Matrix]:
    """By fastANI and by mash, within each species. Other pairs are NaN."""
    fast, mash = (np.full((len(files), len(files)), np.nan) for _ in range(2))
    for index, file in enumerate(files):
        (lab.folder / str(index)).write_bytes(gzip.decompress(file.read_bytes()))
    for species in sorted(set(map(genomes.species, files))):
        members = [str(i) for i, file in enumerate(files) if genomes.species(file) == species]
        (lab.folder / "list").write_text("\n".join(members) + "\n")
        run(f"fastANI --ql list --rl list -o ani -t {CORES}".split(), lab.folder)
        for query, entry, ani, *_ in map(str.split, (lab.folder / "ani").read_text().splitlines()):
            fast[int(query), int(entry)] = float(ani) / 100
        run(["mash", "sketch", "-o", "all", *members], lab.folder)
        distances = run(["mash", "dist", "all.msh", "all.msh"], lab.folder).stdout
        for entry, query, distance, *_ in map(str.split, distances.splitlines()):
            mash[int(query), int(entry)] = 1 - float(distance)
    return fast, mash


def p_values(lab: Lab, bases: int, each: int = 60) -> tuple[Matrix, int]:
    """Those of windows from different genera that don't align, and how many pairs do align."""
    rng = random.Random(bases)
    by_genus = [
        genomes.windows(each, bases, rng, [r for file in files for r in genomes.records(file)])
        for _, files in itertools.groupby(genomes.references(), genomes.species)
    ]
    kept, aligned = [], 0
    for index, queries in enumerate(by_genus[:-1]):
        entries = [window for windows in by_genus[index + 1 :] for window in windows]
        sample = 0 if index == 0 else -1
        found = lab.scores(queries, entries, "", encrypt=sample)["p_value"]
        aligns = lab.identities(queries, entries, "both") > 0
        kept.append(found[~aligns])
        aligned += int(aligns.sum())
    return np.concatenate(kept), aligned


GC_PERCENTS = [15, 25, 35, 50, 65, 75, 85]


def skewed_p_values(lab: Lab, bases: int, each: int) -> Matrix:
    """Those of unrelated random sequences, `each` on either side at every share of G and C. The
    axes are the query's share, the query, the entry's share and the entry."""
    rng = random.Random(bases)
    queries, entries = (
        [genomes.random_dna(bases, gc / 100, rng) for gc in GC_PERCENTS for _ in range(each)]
        for _ in range(2)
    )
    found = lab.scores(queries, entries, "", encrypt=0)["p_value"]
    return found.reshape(len(GC_PERCENTS), each, len(GC_PERCENTS), each)


def tolerance(lab: Lab, bases: int, k: int, gc: int | None = None) -> int | None:
    """The most substitutions, in percent, at which the source is a significant match in at least
    four trials of five. None where k is too small for a p-value. The entries are real windows, or
    random ones with `gc` percent of G and C."""
    rng, rates, trials = random.Random(bases), range(2, 50, 2), 5
    if gc is None:
        entries = genomes.windows(20, bases, rng)
    else:
        entries = [genomes.random_dna(bases, gc / 100, rng) for _ in range(20)]
    queries = [genomes.substituted(e, rate / 100, rng) for rate in rates for e in entries[:trials]]
    scores = lab.scores(queries, entries, f"-k {k}", encrypt=0 if k == 21 or gc else -1)
    if np.isnan(scores["p_value"]).all():
        return None
    own = scores["ani"][np.arange(len(queries)), np.arange(len(queries)) % trials]
    found = (~np.isnan(own)).reshape(len(rates), trials).sum(axis=1)
    return next((rate - 2 for rate, n in zip(rates, found, strict=True) if n < 4), rates[-1])
