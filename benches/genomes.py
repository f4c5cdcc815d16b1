"""Real genomes, and a plain model of the paper's filter to check sigdb's answers with."""

import functools
import gzip
import os
import random
from collections.abc import Iterable
from pathlib import Path

import mmh3
import numpy as np

RAGOUT = Path(os.environ.get("SIGDB_TEST_GENOMES", "/usr/share/doc/ragout/examples"))


def references() -> list[Path]:
    """The 16 finished genomes."""
    return sorted(RAGOUT.glob("*/references/*.fasta.gz"))


@functools.cache
def records(path: Path) -> list[str]:
    text = gzip.decompress(path.read_bytes()).decode()
    return ["".join(record.splitlines()[1:]).upper() for record in text.split(">")[1:]]


def windows(count: int, length: int, rng: random.Random) -> list[str]:
    """Windows of the finished genomes, no two of which overlap."""
    places = [
        (record, start)
        for path in references()
        for record in records(path)
        for start in range(0, len(record) - length + 1, length)
    ]
    return [record[start : start + length] for record, start in rng.sample(places, count)]


def substituted(bases: str, rate: float, rng: random.Random) -> str:
    """The bases, with this share of them changed to another base."""
    letters = list(bases)
    for place in rng.sample(range(len(bases)), round(rate * len(bases))):
        letters[place] = rng.choice([base for base in "ACGT" if base != letters[place]])
    return "".join(letters)


def write_fasta(path: Path, sequences: Iterable[str]) -> None:
    """Each record is named by its index."""
    with path.open("w") as file:
        for index, bases in enumerate(sequences):
            file.write(f">{index}\n{bases}\n")


@functools.cache
def _hash(kmer: int) -> int:
    return int(mmh3.hash64(kmer.to_bytes(8, "little"), 42, signed=False)[0])


def paper_slots(bases: str, filter_bits: int) -> list[int]:
    """The set slots of a sequence's filter at k = 8, where a k-mer is one 64-bit word."""
    kmers = np.ndarray(len(bases) - 7, "<u8", bases.encode(), strides=(1,))
    return sorted({_hash(kmer) % filter_bits for kmer in np.unique(kmers).tolist()})
