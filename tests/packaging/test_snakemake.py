"""Runs examples/snakemake on simulated genomes."""

import csv
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SIGDB = ROOT / "target/debug/sigdb"


def genome(seed):
    return "".join(random.Random(seed).choices("ACGT", k=200_000))


def mutated(bases, places):
    bases = list(bases)
    for place in places:
        bases[place] = "C" if bases[place] == "A" else "A"
    return "".join(bases)


def write(file, bases):
    file.parent.mkdir(exist_ok=True)
    file.write_text(f">contig_1\n{bases}\n")


def snakemake(folder, *arguments):
    assert SIGDB.exists(), f"{SIGDB} is not built: run scripts/test.sh"
    snakefile = ROOT / "examples/snakemake/Snakefile"
    return subprocess.run(
        [sys.executable, "-m", "snakemake", "--snakefile", snakefile, "--cores", "2", *arguments],
        cwd=folder,
        env={"PATH": f"{SIGDB.parent}:{os.environ['PATH']}", "HOME": str(folder)},
        capture_output=True,
        text=True,
    )


def distances(folder, *arguments):
    """Runs the workflow, and gives its table's distance for each sample and isolate."""
    done = snakemake(folder, *arguments)
    assert done.returncode == 0, done.stderr + "".join(map(Path.read_text, folder.rglob("*.log")))
    with (folder / "results/matches.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["outcome"] == "match"]
        return {(row["query"], row["entry"]): int(row["allele_distance"]) for row in rows}


def test_the_table_has_each_samples_near_isolates_and_work_is_not_repeated(tmp_path):
    ward, farm = genome(1), genome(2)
    write(tmp_path / "isolates/ward.fasta", ward)
    write(tmp_path / "isolates/cousin.fasta", mutated(ward, range(2_500, 200_000, 5_000)))
    write(tmp_path / "isolates/farm.fasta", farm)
    write(tmp_path / "samples/a stranger.fasta", genome(3))
    write(tmp_path / "samples/patient.fasta", mutated(ward, [40_000, 90_000, 160_000]))
    expected = {("patient.fasta", "ward.fasta"): pytest.approx(3, abs=1)}
    assert distances(tmp_path) == expected

    made = [tmp_path / "results/database/sigdb.json", tmp_path / "results/samples/patient.tsv"]
    times = [file.stat().st_mtime_ns for file in made]
    write(tmp_path / "samples/milk.fasta", farm)
    expected["milk.fasta", "farm.fasta"] = 0
    assert distances(tmp_path) == expected
    assert [file.stat().st_mtime_ns for file in made] == times

    expected["patient.fasta", "cousin.fasta"] = pytest.approx(43, abs=5)
    assert distances(tmp_path, "--config", "max_distance=100") == expected


def test_a_folder_without_samples_is_an_error_and_not_an_empty_table(tmp_path):
    write(tmp_path / "isolates/ward.fasta", genome(1))
    done = snakemake(tmp_path)
    assert done.returncode != 0
    assert "Put assemblies in isolates/ and in samples/" in done.stderr
