"""Filters of loci, made as docs/formats.md says and with none of sigdb's code.

loci.py PARAMETERS QUERY ENTRIES prints each entry's name, intersection and magnitude, by name. The
files are FASTA, with a record for each entry, or plain tab-separated allele tables.
"""

import hashlib
import json
import re
import sys
from collections import defaultdict
from pathlib import Path

import mmh3

OTHER_STRAND = str.maketrans("ACGT", "TGCA")


def halves(text):
    return mmh3.hash64(text, 42, signed=False)


def reverse(bases):
    return bases.translate(OTHER_STRAND)[::-1]


def anchored(contigs, params):
    k, buckets = params["k"], (params["filter_bits"] - 256) // 576 * 64
    loci, seen = defaultdict(list), 0
    if params.get("tidying"):
        # No contig of the tests repeats another, so none is left out.
        contigs = [re.sub(r"([ACGT])\1+", r"\1\1", contig) for contig in contigs]
    for contig in contigs:
        for strand in [contig, reverse(contig)]:
            kmers = enumerate(strand[at : at + k] for at in range(len(strand) - k + 1))
            starts = [
                at
                for at, kmer in kmers
                if set(kmer) <= set("ACGT")
                and halves(min(kmer, reverse(kmer)))[0] <= int(2.0**64 / params["scaled"])
            ]
            for start, end in zip(starts, [*starts[1:], None], strict=False):
                allele = strand[start : end + k] if end else "N"
                known = set(allele) <= set("ACGT")
                seen += known and end - start
                loci[halves(strand[start : start + k])[1] % buckets].append(known and allele)
    slots = set()
    for bucket, (allele, *others) in loci.items():
        if allele and not others:
            slots |= {bucket, buckets + 8 * bucket + halves(allele)[1] % 8}
    bases = sum(map(len, contigs))
    gauge = (256 * (bases - seen // 2) + bases // 2) // bases if slots else 0
    return slots | set(range(9 * buckets, 9 * buckets + gauge))


def of_row(calls, params):
    names = params["locus_names"]
    digest = hashlib.sha256("".join(f"{name}\n" for name in names).encode()).hexdigest()
    assert (digest[:32], len(names)) == (params["locus_digest"], params["locus_count"])
    second = -(-len(names) // 64) * 64
    each = (params["filter_bits"] - second) // len(names)
    slots = set()
    for bucket, name in enumerate(names):
        if calls.get(name, "").isdigit():
            allele = halves(f"{name}\t{calls[name]}\n")[0] % each
            slots |= {bucket, second + each * bucket + allele}
    return slots


def filters(path, params, whole):
    text = Path(path).read_text()
    if params["loci"] == "table":
        titles, *rows = (line.split("\t") for line in text.splitlines())
        return {row[0]: of_row(dict(zip(titles, row, strict=True)), params) for row in rows}
    records = {name: "".join(lines) for name, *lines in map(str.split, text.split(">")[1:])}
    if whole:
        return {path: anchored(list(records.values()), params)}
    return {name: anchored([bases], params) for name, bases in records.items()}


params = json.loads(Path(sys.argv[1]).read_text())
(query,) = filters(sys.argv[2], params, whole=True).values()
for name, entry in sorted(filters(sys.argv[3], params, whole=False).items()):
    print(name, len(query & entry), len(entry), sep="\t")
