"""Indexing on one core, beside sourmash and mash."""

import statistics
import sys
import tempfile
from pathlib import Path

import genomes
from measure import SIGDB, Run, machine, run, table


def main() -> None:
    files = sorted(genomes.RAGOUT.rglob("*.fasta.gz"))
    bases = sum(len(record) for file in files for record in genomes.records(file))
    sourmash = [Path(sys.executable).with_name("sourmash"), "sketch", "dna", "-f"]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tenfold").mkdir()
        for copy in range(10):
            for file in files:
                (folder / "tenfold" / f"{copy}-{file.name}").symlink_to(file)

        def on_one_core(command: list[object]) -> list[Run]:
            return [run(["taskset", "-c", "0", *command], folder) for _ in range(3)]

        tools = {
            "`sigdb index`": on_one_core([SIGDB, "index", *files, "-o", "db"]),
            "`sourmash sketch`": on_one_core(
                [*sourmash, "-p", "k=21,scaled=232", *files, "-o", "all.sig"]
            ),
            "`mash sketch`": on_one_core(["mash", "sketch", "-k", 21, "-o", "all", *files]),
            "`sigdb index`, ten times the input": on_one_core(
                [SIGDB, "index", "tenfold", "-o", "db10"]
            ),
        }

    seconds = {tool: statistics.median(r.seconds for r in runs) for tool, runs in tools.items()}
    ours = seconds["`sigdb index`"]
    rows = [
        [tool, f"{seconds[tool]:.2f}", f"{seconds[tool] / ours:.1f}", f"{runs[0].peak_mib:.0f}"]
        for tool, runs in tools.items()
    ]
    print(f"\n{len(files)} gzipped genomes, {bases / 1e6:.0f} million bases; {machine()}.\n")
    print(table(["", "seconds", "times sigdb's", "peak MiB"], rows))


if __name__ == "__main__":
    main()
