"""The paper's Table 3 and Figures S5 to S7. Every search here is really encrypted, and packed."""

import random
from pathlib import Path

import genomes
from measure import sigdb

# The paper's minutes, by bases and entries.
TABLE_3 = {
    100: {7: 0.03, 70: 0.03, 700: 0.07, 7_078: 0.45, 75_958: 4.58},
    1_000: {7: 0.09, 70: 0.10, 700: 0.65, 7_078: 5.44, 75_958: 101.64},
    10_000: {7: 0.43, 70: 1.25, 700: 8.35, 7_078: 86.85, 75_958: 993.82},
    20_000: {7: 0.85, 70: 2.69, 700: 18.22, 7_078: 185.1, 75_958: 2215.25},
}


def prepare(folder: Path, bases: int, entries: int) -> None:
    """`db`; `match.fa`, which is one of its entries; and `other.fa`, which is random."""
    rng = random.Random(entries)
    genomes.write_fasta(folder / "entries.fa", genomes.overlapping(entries, bases, rng))
    genomes.write_fasta(folder / "match.fa", genomes.overlapping(1, bases, random.Random(entries)))
    genomes.write_fasta(folder / "other.fa", ["".join(rng.choices("ACGT", k=bases))])
    sigdb("index entries.fa -o db --preset paper --labels names", folder)


def phases(folder: Path, query: str = "match.fa", **variables: str) -> list[float]:
    """The seconds to encrypt (with making the key), to compare, and to decrypt."""
    (folder / "key").unlink(missing_ok=True)
    commands = [
        "keygen -o key",
        f"encrypt {query} --params db --key key -o query",
        "compare query --db db -o result --pack",
        "decrypt result --key key",
    ]
    keygen, encrypt, *rest = (sigdb(c, folder, **variables).seconds for c in commands)
    return [keygen + encrypt, *rest]
