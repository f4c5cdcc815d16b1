"""The tables about allele distances in docs/accuracy.md."""

import json
import random
import statistics
from collections.abc import Iterator

import numpy as np
from measure import CORES, Run, machine, run, sigdb, table

from experiments import distances, isolates
from experiments.lab import Lab

QUERIES = 12
FINISHED = [
    ("O1_Inaba", "H1"),
    ("DH1", "MG1655-K12"),
    ("O1_biovar", "H1"),
    ("COL", "USA300_FPR3757"),
]
DRAFTS = [
    ("SJM180_contigs", "SJM180"),
    ("usa300_contigs", "USA300_FPR3757"),
    ("mg1655_contigs", "MG1655-K12"),
    ("h1_contigs", "H1"),
]
DISTINCT, MANY = 100, 10_000


def errors(parts: list[distances.Numbers]) -> list[str]:
    found, snps = np.concatenate(parts), np.array(distances.SNPS * QUERIES)
    near, upper, far = distances.errors(found)
    bias = found[snps > 10].sum() / snps[snps > 10].sum() - 1
    worst = abs(found - snps)[snps <= 10].max()
    return [f"{near:.2f}", f"{upper:.2f}", f"{worst:.0f}", f"{far:.1%}", f"{bias:+.1%}"]


def simulated_drafts(lab: Lab) -> Iterator[tuple[str, str]]:
    rows = []
    for species, strain in isolates.STRAINS.items():
        theirs: list[distances.Numbers] = []
        for source, flags in [("records", ""), ("filters", "--scheme lwe")]:
            ours, ordered, kept_to = [], 0, []
            for seed in range(QUERIES):
                found, in_order, files = distances.simulated(strain, seed, lab.folder, flags)
                ours.append(found)
                theirs += [distances.ska(files[0], files[1:], lab.folder)] if flags else []
                ordered += in_order
                error = abs(found - distances.SNPS)[np.isin(distances.SNPS, [9, 10])]
                kept_to += list(error <= distances.stated_margin(files[0], lab.folder, flags))
            checks = [f"{ordered} of {QUERIES}", f"{sum(kept_to)} of {len(kept_to)}"]
            rows.append([species, source, *errors(ours), *checks])
        rows.append([species, "SKA2", *errors(theirs), "", ""])
    header = ["", "", "0 to 10 SNPs", "5 to 10", "worst to 10", "15 to 100", "bias there"]
    yield "drafts", table([*header, "in order", "within the margin"], rows)


def real_pairs(lab: Lab) -> Iterator[tuple[str, str]]:
    rows = []
    for pair in FINISHED + DRAFTS:
        query, entry = map(isolates.path_of, pair)
        sites = distances.mummer_sites(entry, query, lab.folder)
        (match,) = distances.search(query, [entry], lab.folder)
        (snps,) = distances.ska(query, [entry], lab.folder)
        ours, theirs = (
            "none" if found is None else f"{found:.0f} ({found / sites - 1:+.0%})"
            for found in [match["allele_distance"], snps]
        )
        rows.append([", ".join(pair), sites, ours, f"{match['shared_loci']:,}", theirs])
    yield "pairs", table(["", "MUMmer's sites", "sigdb", "shared loci", "SKA2's SNPs"], rows)


def allele_tables(lab: Lab) -> Iterator[tuple[str, str]]:
    rows = []
    for loci in [1_748, 3_002, 8_128]:
        plain, found = distances.tables(loci, 40, 500, lab.folder)
        slots = json.loads(sigdb("info db --format json", lab.folder).stdout)["filter_bits"]
        error, at_ten = abs(found - plain)[plain <= 10], (found == plain)[plain == 10]
        shares = [f"{share.mean():.1%}" for share in [error == 0, at_ten]]
        rows.append(
            [f"{loci:,}", slots // loci - 1, f"{len(error):,}", *shares, f"{error.max():.0f}"]
        )
    header = ["loci", "A", "pairs up to 10", "exact", "exact at 10", "worst error"]
    yield "tables", table(header, rows)


def outbreak_speed(lab: Lab) -> Iterator[tuple[str, str]]:
    folder, snps = lab.folder, [0, *range(DISTINCT)]
    query, *files = distances.write_outbreak("MG1655-K12", snps, random.Random(1), folder)
    (folder / "many").mkdir()
    for index in range(MANY):
        (folder / f"many/{index}.fa").symlink_to(files[index % DISTINCT])
    run(["mash", "sketch", "-p", CORES, "-k", 21, "-s", 20_000, "-o", "some", *files], folder)
    run(["mash", "paste", "all", *["some.msh"] * (MANY // DISTINCT)], folder)

    def row(name: str, runs: list[Run], peer: list[Run]) -> list[str]:
        seconds, other = (statistics.median(r.seconds for r in side) for side in [runs, peer])
        cpu, peak = statistics.median(r.cpu_seconds for r in runs), max(r.peak_mib for r in runs)
        return [name, f"{seconds:.2f}", f"{seconds / other:.2f}", f"{cpu:.1f}", f"{peak:.0f}"]

    sigdb("index many -o outbreak --preset outbreak", folder)
    ours, mash = [], []
    for _ in range(5):
        ours.append(sigdb(f"search {query} --db outbreak --scheme lwe --format tsv", folder))
        mash.append(run(["mash", "dist", "-p", CORES, "all.msh", query], folder))
    if not len(ours[0].stdout.splitlines()) - 1 == len(mash[0].stdout.splitlines()) == MANY:
        raise SystemExit("not every entry was compared")
    rows = [
        row(f"`mash dist`, {MANY:,} entries", mash, mash),
        row(f"`sigdb search`, {MANY:,} entries", ours, mash),
    ]
    header = ["", "seconds", "ratio", "processor seconds", "peak MiB"]
    yield "outbreak-speed", f"On {machine()}:\n\n{table(header, rows)}"


EXPERIMENTS = [simulated_drafts, real_pairs, allele_tables, outbreak_speed]
