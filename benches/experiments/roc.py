"""The paper's Figures S3 and S4: scores as classifiers of identity."""

import random

import genomes
import numpy as np

from experiments.lab import Lab, Matrix

Curve = tuple[Matrix, Matrix]


def curve(scores: Matrix, truth: Matrix) -> Curve:
    """False and true positive rates, with each distinct score as the threshold."""
    order = np.argsort(-scores, axis=None)
    ends = np.append(np.diff(scores.ravel()[order]) != 0, True)
    hits = truth.ravel()[order] > 0
    false, true = (np.append(0, np.cumsum(kind)[ends] / kind.sum()) for kind in [~hits, hits])
    return false, true


def area(points: Curve) -> float:
    return float(np.trapezoid(points[1], points[0]))


def classify(lab: Lab, bases: int, count: int = 500) -> dict[int, tuple[int, dict[str, Curve]]]:
    """By percent identity: the pairs that reach it, and each score's curve."""
    rng = random.Random(bases)
    sources = [genomes.chromosome("MG1655-K12"), genomes.records(genomes.BOWTIE)[0]]
    entries = genomes.windows(count, bases, rng, sources)
    starts = [rng.randrange(bases - 999) for _ in entries]
    wild = [entry[start : start + 1000] for entry, start in zip(entries, starts, strict=True)]
    # Each base has that chance of changing, as in the paper, so the number that do varies.
    queries = [
        genomes.substituted(query, sum(rng.random() < rate for _ in query) / 1000, rng)
        for rate in [0, 0.05, 0.10]
        for query in wild
    ]

    found = lab.scores(queries, entries, "--preset paper", encrypt=count)
    scores = {"IoU": found["iou"], "IoQ": found["ioq"], "IoD": found["iod"]}
    scores["maximum"] = np.maximum(found["ioq"], found["iod"])
    identity = lab.identities(queries, entries, "both")
    truths = {percent: (identity >= percent / 100).astype(np.float64) for percent in [95, 99]}
    return {
        percent: (int(truth.sum()), {name: curve(score, truth) for name, score in scores.items()})
        for percent, truth in truths.items()
    }
