"""Writes a FASTA file again in each format, with Biopython."""

import sys

from Bio import SeqIO

records = list(SeqIO.parse(sys.argv[1], "fasta"))
for record in records:
    record.id += ".1"
    record.annotations["molecule_type"] = "DNA"
    record.letter_annotations["phred_quality"] = [31] * len(record)
for name in ["fasta", "genbank", "embl", "fastq"]:
    SeqIO.write(records, f"as.{name}", name)
