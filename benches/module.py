"""The Python module and the wheel's command beside the program, under every scheme and preset."""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import genomes
from measure import ROOT, SIGDB, machine, run, table

ENTRIES = 200
SEARCH = """
import json, sys, time
from sigdb import search
start = time.perf_counter()
results = search("query.fa", db=sys.argv[1], scheme=sys.argv[2])
seconds = time.perf_counter() - start
json.dump({"seconds": seconds, "columns": results.to_dict()}, sys.stdout)
"""


def install(folder: Path) -> Path:
    """Builds the wheel, and gives the `bin` folder of an environment that has it."""
    subprocess.run([ROOT / "scripts/build-wheel.sh"], check=True, stdout=sys.stderr)
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    wheel = max((ROOT / "dist").glob("*.whl"), key=lambda path: path.stat().st_mtime)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--no-index", wheel], check=True)
    return folder / "bin"


def compare(folder: Path, tools: Path, preset: str, scheme: str, runs: int) -> list[object]:
    search = ["search", "query.fa", "--db", preset, "--scheme", scheme, "--format", "json"]
    times = []
    for _ in range(runs):
        program, command = (run([each, *search], folder) for each in [SIGDB, tools / "sigdb"])
        script = run([tools / "python", "-c", SEARCH, preset, scheme], folder)
        module = json.loads(script.stdout)
        rows = json.loads(program.stdout)["matches"]
        assert len(rows) == ENTRIES and command.stdout == program.stdout
        assert all(module["columns"][name] == [row[name] for row in rows] for name in rows[0])
        times.append([program.seconds, module["seconds"], script.seconds, command.seconds])
    ratios = [statistics.median(turn[place] / turn[0] for turn in times) for place in [1, 2, 3]]
    seconds = statistics.median(turn[0] for turn in times)
    return [preset, scheme, *(f"{figure:.2f}" for figure in [seconds, *ratios])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="three times as many if not Paillier")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as name:
        folder, rng = Path(name), random.Random(1)
        tools, genome = install(folder / "venv"), genomes.chromosome("COL")[:500_000]
        genomes.write_fasta(folder / "query.fa", [genome])
        relatives = [genomes.substituted(genome, 1e-5, rng) for _ in range(ENTRIES)]
        genomes.write_fasta(folder / "entries.fa", relatives)
        rows = []
        for preset in ["auto", "paper", "outbreak"]:
            index = ["index", "entries.fa", "--entries", "record", "--preset", preset, "-o", preset]
            run([SIGDB, *index], folder)
            for scheme, turns in {"lwe": 3 * runs, "bfv": 3 * runs, "paillier": runs}.items():
                rows.append(compare(folder, tools, preset, scheme, turns))
        start = [
            1000 * statistics.median(run([each, "--version"], folder).seconds for _ in range(21))
            for each in [SIGDB, tools / "sigdb"]
        ]
    header = ["preset", "scheme", "program, s", "the call", "a script", "the wheel's command"]
    print(machine(), table(header, rows), sep="\n\n")
    print(f"\n--version takes {start[0]:.0f} ms, and {start[1]:.0f} ms from the wheel.")


if __name__ == "__main__":
    main()
