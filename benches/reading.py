"""Raw reads at two depths beside mash, and archives that must be refused."""

import random
import subprocess
import tempfile
from pathlib import Path

import genomes
import numpy as np
from measure import SIGDB, machine, run, sigdb, table

READ = 150
ERRORS = 0.005


def write_mates(folder: Path, genome: str, depth: int) -> None:
    """Two FASTQ files that together cover each base `depth` times."""
    rng, count = random.Random(depth), depth * len(genome) // (2 * READ)
    folder.mkdir()
    for mate in [1, 2]:
        with (folder / f"s_R{mate}.fastq").open("w") as file:
            for batch in np.array_split(np.arange(count), count // 50_000 + 1):
                starts = [rng.randrange(len(genome) - READ) for _ in batch]
                bases = "".join(genome[start : start + READ] for start in starts)
                bases = genomes.substituted(bases, ERRORS, rng)
                for i, number in enumerate(batch):
                    read = bases[i * READ : (i + 1) * READ]
                    file.write(f"@r{number}/{mate}\n{read}\n+\n{'I' * READ}\n")


def reads(folder: Path) -> str:
    genome = genomes.chromosome("COL")
    genomes.write_fasta(folder / "genome.fa", [genome])
    sigdb("index genome.fa -o db", folder)
    rows = []
    for depth in [10, 100]:
        write_mates(folder / str(depth), genome, depth)
        files = sorted((folder / str(depth)).iterdir())
        search = [SIGDB, "search", *files, "--db", "db"]
        commands: dict[str, list[object]] = {
            "`sigdb search`": [*search],
            "`sigdb search --min-count 3`": [*search, "--min-count", 3],
            "`mash sketch -r -m 3`": ["mash", "sketch", "-r", "-m", 3, "-o", "reads", *files],
        }
        runs = {
            name: sorted((run(command, folder) for _ in range(3)), key=lambda r: r.seconds)[1]
            for name, command in commands.items()
        }
        peer = runs["`mash sketch -r -m 3`"].seconds
        for name, done in runs.items():
            figures = [f"{done.seconds:.2f}", f"{done.seconds / peer:.2f}", f"{done.peak_mib:.0f}"]
            rows.append([name, str(depth), *figures])
    return table(["", "depth", "seconds", "times mash's", "peak MiB"], rows)


def bombs(folder: Path) -> str:
    make = """(echo '>a'; head -c 2G /dev/zero | tr '\\0' A) >a.fa
        tar -caf a.tar.zst a.fa; zip -qm a.zip a.fa
        cp a.zip 0.zip; for i in $(seq 20); do zip -q -0 $i.zip $((i - 1)).zip; done"""
    subprocess.run(["bash", "-euc", make], cwd=folder, check=True)
    rows = []
    for name, file in [
        ("2 GiB of one letter, in a zip", "a.zip"),
        ("the same in a `.tar.zst`", "a.tar.zst"),
        ("that zip, in another", "1.zip"),
        ("that zip, 20 deep", "20.zip"),
    ]:
        done = run(["sh", "-c", f"! {SIGDB} index {file} -o bomb"], folder)
        if "the limit for an archive" not in done.stderr:
            raise SystemExit(done.stderr)
        rows.append([name, f"{done.seconds:.2f}", f"{done.peak_mib:.0f}"])
    return table(["refused", "seconds", "peak MiB"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        print(f"\n{machine()}.\n\n{reads(Path(name))}\n\n{bombs(Path(name))}")


if __name__ == "__main__":
    main()
