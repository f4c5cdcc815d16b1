"""Scores from sigdb itself, and the truth from BLAST."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import genomes
import numpy as np
from measure import CORES, PLAIN, run, sigdb
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
# By column, a matrix with a row for each query and a column for each entry. Empty is NaN.
Scores = dict[str, Matrix]
# A sequence, or the records of one.
Entry = str | Sequence[str]


class Lab:
    def __init__(self, folder: Path):
        self.folder = folder
        self.encrypted = 0

    def _write(self, name: str, entries: Sequence[Entry]) -> Path:
        files = self.folder / f"{name}-{os.urandom(4).hex()}"
        files.mkdir()
        for index, entry in enumerate(entries):
            genomes.write_fasta(files / str(index), [entry] if isinstance(entry, str) else entry)
        return files

    def scores(
        self, queries: Sequence[Entry], entries: Sequence[Entry], flags: str, encrypt: int = -1
    ) -> Scores:
        """sigdb sketches and scores, with plain intersections. The query with the index `encrypt`
        also goes through a really encrypted search, which must give the same scores."""
        index = f"index {self._write('entries', entries)} -o entries --replace --labels names"
        sigdb(f"{index} {flags}", self.folder)
        self.parameters = json.loads(sigdb("info entries --format json", self.folder).stdout)
        files = self._write("queries", queries)

        header, *lines = run([PLAIN, files, "entries"], self.folder).stdout.splitlines()
        if encrypt >= 0:
            search = f"search {files / str(encrypt)} --db entries --format tsv"
            found = sigdb(search, self.folder).stdout.splitlines()[1:]
            if found != [line for line in lines if line.startswith(f"{encrypt}\t")]:
                raise SystemExit("the encrypted scores differ from the plain ones")
            self.encrypted += 1

        filled = (
            f"{line}\t".replace("\t\t", "\tnan\t").replace("\t\t", "\tnan\t") for line in lines
        )
        values = np.loadtxt(filled, ndmin=2)
        values = values[np.lexsort((values[:, 1], values[:, 0]))]
        shape = (len(queries), len(entries))
        return {name: values[:, i].reshape(shape) for i, name in enumerate(header.split("\t"))}

    def identities(self, queries: Sequence[str], entries: Sequence[str], strand: str) -> Matrix:
        """For each pair, the identical bases in its best alignment, as a share of the query."""
        genomes.write_fasta(self.folder / "q.fa", queries)
        genomes.write_fasta(self.folder / "e.fa", entries)
        run(["makeblastdb", "-in", "e.fa", "-dbtype", "nucl"], self.folder)
        blast = f"blastn -query q.fa -db e.fa -evalue 1e-5 -dust no -strand {strand} -outfmt"
        command = [*blast.split(), "6 qseqid stitle nident", "-num_threads", CORES]
        found = np.zeros((len(queries), len(entries)))
        for line in run(command, self.folder, BLAST_USAGE_REPORT="false").stdout.splitlines():
            query, entry, same = map(int, line.split())
            found[query, entry] = max(found[query, entry], same / len(queries[query]))
        return found
