"""Simulated isolates of an outbreak: draft assemblies, and allele tables."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import genomes

STRAINS = {"S. aureus": "COL", "V. cholerae": "H1", "E. coli": "MG1655-K12"}
OTHER_STRAND = str.maketrans("ACGT", "TGCA")


def path_of(strain: str) -> Path:
    """A finished genome, or a draft, by the start of its file's name."""
    return next(genomes.RAGOUT.rglob(f"{strain}.fasta.gz"))


def mutated(chromosomes: Sequence[str], snps: int, rng: random.Random) -> list[str]:
    """With so many single bases changed, anywhere, in repeats too."""
    bases = bytearray("|".join(chromosomes), "ascii")
    places: set[int] = set()
    while len(places) < snps:
        place = rng.randrange(len(bases))
        if bases[place] in b"ACGT":
            places.add(place)
    for place in sorted(places):
        bases[place] = rng.choice([base for base in b"ACGT" if base != bases[place]])
    return bases.decode().split("|")


def draft(molecules: Sequence[str], rng: random.Random) -> list[str]:
    """Cut in 40 to 100 places of its own, each with a gap of up to 100 bases, and with ten runs of
    up to 500 Ns."""
    return cut(molecules, [(b"|", 100)] * rng.randint(40, 100) + [(b"N", 500)] * 10, rng)


def cut(
    molecules: Sequence[str], marks: Sequence[tuple[bytes, int]], rng: random.Random
) -> list[str]:
    """Each mark is a letter, and the most bases that a run of it replaces. `|` makes a gap. Each
    contig is on either strand."""
    bases = bytearray("|".join(molecules), "ascii")
    for letter, longest in marks:
        length = rng.randint(1, longest)
        start = rng.randrange(len(bases) - length)
        bases[start : start + length] = letter * length
    contigs = [contig for contig in bases.decode().split("|") if contig]
    rng.shuffle(contigs)
    return [c.translate(OTHER_STRAND)[::-1] if rng.random() < 0.5 else c for c in contigs]


def relatives(strain: str, snps: Sequence[int], rng: random.Random) -> Iterator[list[str]]:
    """A genome with each number of SNPs from the strain. Each has or lacks, by the toss of a coin,
    each of three plasmids of 5,000 to 60,000 bases, which are pieces of another genus."""
    donor = [genomes.chromosome("G27")]
    plasmids = [
        piece[: rng.randint(5_000, 60_000)] for piece in genomes.windows(3, 60_000, rng, donor)
    ]
    for count in snps:
        carried = [plasmid for plasmid in plasmids if rng.random() < 0.5]
        yield mutated(genomes.records(path_of(strain)), count, rng) + carried


def profiles(loci: int, count: int, rng: random.Random) -> list[list[int]]:
    """Relatives of one strain, each with up to eight new alleles, and 1% of its calls 0."""
    ancestor = [rng.randint(1, 300) for _ in range(loci)]
    rows = [ancestor.copy() for _ in range(count)]
    for row in rows:
        for locus in rng.sample(range(loci), rng.randint(0, 8)):
            row[locus] = rng.randint(301, 5_000)
        for locus in rng.sample(range(loci), loci // 100):
            row[locus] = 0
    return rows


def write_table(path: Path, rows: Sequence[Sequence[int]]) -> None:
    """As chewBBACA writes one. Each sample is named by its index."""
    lines = [["FILE", *(f"locus{index}" for index in range(len(rows[0])))]]
    lines += [
        [str(index), *(str(allele or "LNF") for allele in row)] for index, row in enumerate(rows)
    ]
    path.write_text("".join("\t".join(line) + "\n" for line in lines))
