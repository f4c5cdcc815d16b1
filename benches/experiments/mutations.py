"""The paper's Tables 1, 2 and 4, and its collision rate."""

import random
from dataclasses import dataclass

import genomes
import numpy as np

from experiments.lab import Lab, Matrix, Scores

BASES = 20_000
PAPER = "--preset paper --filter-bits 100000"
RATES = list(range(0, 101, 5))
SOURCES = {"E. coli": "MG1655-K12", "S. aureus": "COL"}
Triple = tuple[float, float, float]

# IoU, IoQ and IoD as the paper prints them. Its last two rows of Table 1 say k = 50.
TABLE_1: dict[tuple[str, int, int], Triple] = {
    ("E. coli", 8, 0): (1, 1, 1),
    ("E. coli", 8, 10): (0.35, 0.49, 0.56),
    ("E. coli", 8, 20): (0.18, 0.28, 0.33),
    ("E. coli", 8, 30): (0.11, 0.19, 0.22),
    ("E. coli", 8, 40): (0.09, 0.16, 0.18),
    ("E. coli", 8, 50): (0.08, 0.15, 0.14),
    ("E. coli", 16, 0): (1, 1, 1),
    ("E. coli", 16, 10): (0.19, 0.32, 0.32),
    ("E. coli", 16, 20): (0.11, 0.20, 0.20),
    ("E. coli", 16, 30): (0.10, 0.19, 0.19),
    ("E. coli", 32, 0): (1, 1, 1),
    ("E. coli", 32, 10): (0.11, 0.20, 0.20),
    ("E. coli", 32, 20): (0.10, 0.19, 0.19),
    ("S. aureus", 8, 0): (1, 1, 1),
    ("S. aureus", 8, 10): (0.35, 0.46, 0.58),
    ("S. aureus", 8, 20): (0.18, 0.26, 0.35),
    ("S. aureus", 8, 30): (0.11, 0.17, 0.23),
    ("S. aureus", 8, 40): (0.08, 0.15, 0.16),
    ("S. aureus", 16, 0): (1, 1, 1),
    ("S. aureus", 16, 10): (0.18, 0.31, 0.31),
    ("S. aureus", 16, 20): (0.11, 0.21, 0.21),
    ("S. aureus", 16, 30): (0.10, 0.19, 0.19),
    ("S. aureus", 32, 0): (1, 1, 1),
    ("S. aureus", 32, 10): (0.10, 0.19, 0.19),
}
TABLE_2: dict[int, Triple] = {
    5: (0.73, 0.82, 0.87),
    10: (0.60, 0.71, 0.78),
    15: (0.52, 0.64, 0.72),
    20: (0.46, 0.59, 0.67),
    25: (0.44, 0.57, 0.65),
    30: (0.42, 0.56, 0.64),
    35: (0.41, 0.55, 0.62),
    40: (0.41, 0.55, 0.61),
    45: (0.41, 0.56, 0.61),
    50: (0.42, 0.57, 0.61),
}
TABLE_4: dict[tuple[int, int], Triple] = {
    (20_000, 20_000): (1, 1, 1),
    (15_000, 20_000): (0.80, 1, 0.80),
    (10_000, 20_000): (0.58, 1, 0.58),
    (5_000, 20_000): (0.31, 1, 0.31),
    (20_000, 15_000): (0.80, 0.80, 1),
    (20_000, 10_000): (0.58, 0.58, 1),
    (20_000, 5_000): (0.31, 0.31, 1),
}


@dataclass(frozen=True)
class Sweep:
    """By rate: the best entry's mean IoU, IoQ and IoD, and how often that entry is the source."""

    best: dict[int, Matrix]
    first: dict[int, float]

    @classmethod
    def of(cls, scores: Scores, rates: list[int]) -> "Sweep":
        """Query i of each rate was made from entry i."""
        winners = scores["iou"].argmax(axis=1)
        rows = np.arange(len(winners))
        best = np.stack([scores[c][rows, winners] for c in ["iou", "ioq", "iod"]], axis=1)
        winners = winners.reshape(len(rates), -1)
        first = (winners == np.arange(winners.shape[1])).mean(axis=1)
        means = best.reshape(len(rates), -1, 3).mean(axis=1)
        return cls(dict(zip(rates, means, strict=True)), dict(zip(rates, first, strict=True)))

    def highest_rate(self) -> int:
        """Up to which the source is first in most trials."""
        return next((rate - 5 for rate, share in self.first.items() if share <= 0.5), 100)


def database(species: str) -> list[str]:
    """Fifty windows, one after another from the start of one genome."""
    genome = genomes.chromosome(SOURCES[species])
    return [genome[start : start + BASES] for start in range(0, 50 * BASES, BASES)]


def scattered(lab: Lab, species: str, k: int, with_x: bool, trials: int = 10) -> Sweep:
    rng, entries = random.Random(1), database(species)
    mutate = genomes.masked if with_x else genomes.substituted
    queries = [mutate(entry, rate / 100, rng) for rate in RATES for entry in entries[:trials]]
    sample = 2 * trials if with_x else -1
    return Sweep.of(lab.scores(queries, entries, f"{PAPER} -k {k}", encrypt=sample), RATES)


def in_one_half(lab: Lab, trials: int = 10) -> Sweep:
    rng, entries, half = random.Random(2), database("E. coli"), BASES // 2
    queries = [
        genomes.masked(entry[:half], rate / 100, rng) + entry[half:]
        for rate in RATES
        for entry in entries[:trials]
    ]
    return Sweep.of(lab.scores(queries, entries, PAPER, encrypt=2 * trials), RATES)


def unequal(lab: Lab, query_bases: int, entry_bases: int, trials: int = 10) -> Matrix:
    entries = database("E. coli")
    queries = [entry[:query_bases] for entry in entries[:trials]]
    sample = 0 if query_bases == 10_000 else -1
    scores = lab.scores(queries, [entry[:entry_bases] for entry in entries], PAPER, encrypt=sample)
    return Sweep.of(scores, [0]).best[0]


def collisions(lab: Lab, filter_bits: int, hashes: int) -> tuple[float, float]:
    """The IoQ of unrelated windows at k = 32, and the chance that an absent k-mer seems present."""
    flags = f"--preset paper -k 32 --filter-bits {filter_bits} --hashes {hashes}"
    sample = 0 if (filter_bits, hashes) == (50_000, 2) else -1
    scores = lab.scores(database("S. aureus")[:10], database("E. coli"), flags, encrypt=sample)
    filled = scores["entry_magnitude"] / filter_bits
    return float(scores["ioq"].mean()), float((filled**hashes).mean())
