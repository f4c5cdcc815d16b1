"""Real genomes, and a plain model of the paper's filter to check sigdb's answers with."""

import functools
import gzip
import os
import random
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import mmh3
import numpy as np

RAGOUT = Path(os.environ.get("SIGDB_TEST_GENOMES", "/usr/share/doc/ragout/examples"))
BOWTIE = RAGOUT.parents[1] / "bowtie/examples/genomes/NC_008253.fna.gz"


def references() -> list[Path]:
    """The 16 finished genomes."""
    return sorted(RAGOUT.glob("*/references/*.fasta.gz"))


@functools.cache
def records(path: Path) -> list[str]:
    text = gzip.decompress(path.read_bytes()).decode()
    return ["".join(record.splitlines()[1:]).upper() for record in text.split(">")[1:]]


def chromosome(strain: str) -> str:
    return records(next(RAGOUT.glob(f"*/references/{strain}.fasta.gz")))[0]


def species(path: Path) -> str:
    return "E.Coli" if path == BOWTIE else path.relative_to(RAGOUT).parts[0]


def finished() -> list[str]:
    return [record for path in references() for record in records(path)]


def windows(count: int, length: int, rng: random.Random, of: Sequence[str] = ()) -> list[str]:
    """Windows of these records, or of the finished genomes, no two of which overlap."""
    places = [
        (record, start)
        for record in of or finished()
        for start in range(0, len(record) - length + 1, length)
    ]
    return [record[start : start + length] for record, start in rng.sample(places, count)]


def overlapping(count: int, length: int, rng: random.Random) -> Iterator[str]:
    """Windows of the finished genomes, at uniformly random offsets."""
    sources = finished()
    for _ in range(count):
        (record,) = rng.choices(sources, [len(source) for source in sources])
        start = rng.randrange(len(record) - length + 1)
        yield record[start : start + length]


def random_dna(length: int, gc: float, rng: random.Random) -> str:
    """Independent bases, of which this share are G or C."""
    generator = np.random.default_rng(rng.getrandbits(64))
    shares = np.array([1 - gc, gc, gc, 1 - gc]) / 2
    return generator.choice(np.frombuffer(b"ACGT", np.uint8), length, p=shares).tobytes().decode()


def _mutated(bases: str, rate: float, rng: random.Random, letters: Sequence[bytes]) -> str:
    """`letters` are tables for `bytes.translate`. Each chosen base goes through a random one."""
    generator = np.random.default_rng(rng.getrandbits(64))
    codes = np.frombuffer(bases.encode(), np.uint8).copy()
    places = generator.choice(len(codes), round(rate * len(codes)), replace=False)
    tables = np.array([list(table) for table in letters], np.uint8)
    codes[places] = tables[generator.integers(len(tables), size=len(places)), codes[places]]
    return codes.tobytes().decode()


def substituted(bases: str, rate: float, rng: random.Random) -> str:
    """The bases, with this share of them changed to another base."""
    others = [bytes.maketrans(b"ACGT", other) for other in [b"CGTA", b"GTAC", b"TACG"]]
    return _mutated(bases, rate, rng, others)


def masked(bases: str, rate: float, rng: random.Random) -> str:
    """The bases, with this share of them changed to X."""
    return _mutated(bases, rate, rng, [b"X" * 256])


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
