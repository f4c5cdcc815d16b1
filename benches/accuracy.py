"""Reruns the experiments, and writes their tables and plots into docs/accuracy.md."""

import argparse
import re
import statistics
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import genomes
import matplotlib
import numpy as np
from experiments import field, mutations, outbreak, quality, roc, timing
from experiments.lab import Lab
from matplotlib.figure import Figure
from measure import CORES, ROOT, kernels, machine, table

PAGE = ROOT / "docs/accuracy.md"
# A name in the page's markers, and the text that goes between them.
Blocks = Iterator[tuple[str, str]]


def panels(count: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.6 * count, 3.3), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def save(figure: Figure, name: str) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "sigdb"}):
        figure.savefig(ROOT / f"docs/images/{name}.svg", metadata={"Date": None, "Creator": None})


def triple(values: Iterable[float], paper: Sequence[float] = ()) -> str:
    """A value that is more than 0.02 from the paper's is in bold."""
    far = [abs(a - b) > 0.02 for a, b in zip(values, paper, strict=False)] or [False] * 3
    return " ".join(f"**{v:.3f}**" if f else f"{v:.3f}" for v, f in zip(values, far, strict=True))


def beside(paper: Sequence[float], ours: Iterable[float]) -> list[str]:
    return [" ".join(f"{value:.2f}" for value in paper), triple(ours, paper)]


def scattered(lab: Lab) -> Blocks:
    keys = [(species, k) for species in mutations.SOURCES for k in [8, 16, 32]]
    x, swapped = (
        {key: mutations.scattered(lab, *key, way) for key in keys} for way in [True, False]
    )
    rows = [
        [s, k, f"{rate}%", *beside(paper, x[s, k].best[rate]), triple(swapped[s, k].best[rate])]
        for (s, k, rate), paper in mutations.TABLE_1.items()
    ]
    yield "table1", table(["", "k", "mutated", "paper", "ours, X", "ours, substitutions"], rows)
    stated = {("E. coli", 8): "45%", ("S. aureus", 8): "35%"}
    rows = [
        [*key, stated.get(key, ""), f"{x[key].highest_rate()}%", f"{swapped[key].highest_rate()}%"]
        for key in keys
    ]
    yield "highest", table(["", "k", "paper", "ours, X", "ours, substitutions"], rows)

    figure, axes = panels(2)
    for ax, species in zip(axes, mutations.SOURCES, strict=True):
        for colour, k in zip(["C0", "C1", "C2"], [8, 16, 32], strict=True):
            for sweep, style in [(x[species, k], "-"), (swapped[species, k], ":")]:
                iou = [best[0] for best in sweep.best.values()]
                label = f"k = {k}" if style == "-" else None
                ax.plot(mutations.RATES, iou, style, color=colour, label=label)
            paper = [
                (r, v[0]) for (s, j, r), v in mutations.TABLE_1.items() if (s, j) == (species, k)
            ]
            ax.plot(*zip(*paper, strict=True), "o", color=colour, fillstyle="none")
        ax.set(title=species, xlabel="bases mutated (%)", ylabel="best IoU")
        ax.legend(title="— X    ··· substitutions    ○ paper", title_fontsize="small")
    save(figure, "mutations")


def partial(lab: Lab) -> Blocks:
    half = mutations.in_one_half(lab)
    rows = [[f"{rate}%", *beside(p, half.best[rate])] for rate, p in mutations.TABLE_2.items()]
    yield "table2", table(["of that half mutated", "paper", "ours"], rows)
    rows = [
        [f"{query:,}", f"{entry:,}", *beside(paper, mutations.unequal(lab, query, entry))]
        for (query, entry), paper in mutations.TABLE_4.items()
    ]
    yield "table4", table(["query", "entry", "paper", "ours"], rows)


def collisions(lab: Lab) -> Blocks:
    def cell(slots: int, hashes: int) -> str:
        return "{:.3f} ({:.3f})".format(*mutations.collisions(lab, slots, hashes))

    sizes = [50_000, 100_000, 200_000, 400_000]
    rows = [[f"{slots:,}", *(cell(slots, hashes) for hashes in [1, 2, 3])] for slots in sizes]
    yield "collisions", table(["`--filter-bits`", "1 hash", "2 hashes", "3 hashes"], rows)


def classifiers(lab: Lab) -> Blocks:
    rows, (figure, axes) = [], panels(3)
    for ax, bases in zip(axes, [1_000, 2_000, 3_000], strict=True):
        for percent, (positives, curves) in roc.classify(lab, bases).items():
            areas = [f"{roc.area(curve):.4f}" for curve in curves.values()]
            rows.append([f"{bases:,}", f"{percent}%", positives, *areas])
            for index, (name, (false, true)) in enumerate(curves.items()):
                style, label = ("-", name) if percent == 99 else (":", None)
                at = np.geomspace(1e-6, 1, 150)
                ax.plot(at, np.interp(at, false, true), style, color=f"C{index}", label=label)
        ax.set(title=f"entries of {bases:,} bases", xscale="log", ylim=(0, 1.02))
        ax.set(xlabel="false positive rate", ylabel="true positive rate")
        ax.legend(title="— 99%    ··· 95%", loc="lower right")
    save(figure, "roc")
    yield "roc", table(["entry", "identity", "true pairs", "IoU", "IoQ", "IoD", "maximum"], rows)


def times(lab: Lab) -> Blocks:
    rows, (figure, axes) = [], panels(2)
    for bases, paper in timing.TABLE_3.items():
        measured = {}
        for entries in [7, 70, 700, 7_078]:
            timing.prepare(lab.folder, bases, entries)
            measured[entries] = phases = timing.phases(lab.folder)
            seconds = [f"{s:.2f}" for s in [*phases, sum(phases)]]
            rows.append([f"{bases:,}", f"{entries:,}", f"{60 * paper[entries]:,.0f}", *seconds])
        axes[0].plot(list(measured), [p[1] for p in measured.values()], "o-", label=f"{bases:,}")
        axes[1].plot(list(measured), [sum(p) for p in measured.values()], "o-")
    for ax, title in zip(axes, ["comparing", "the whole search"], strict=True):
        ax.set(title=title, xscale="log", yscale="log", xlabel="entries", ylabel="seconds")
    axes[0].legend(title="bases")
    save(figure, "time")
    header = ["bases", "entries", "paper", "encrypt", "compare", "decrypt", "total"]
    yield "table3", f"On {machine()}, with the `{kernels()[0]}` kernel:\n\n{table(header, rows)}"

    timing.prepare(lab.folder, 20_000, 700)
    rows = []
    for query, threads in [("match.fa", 1), ("match.fa", CORES), ("other.fa", CORES)]:
        runs = [timing.phases(lab.folder, query, RAYON_NUM_THREADS=str(threads)) for _ in range(3)]
        medians = [f"{statistics.median(phase):.2f}" for phase in zip(*runs, strict=True)]
        rows.append(["an entry" if query == "match.fa" else "random", str(threads), *medians])
    yield "threads", table(["query", "threads", "encrypt", "compare", "decrypt"], rows)


def tools(lab: Lab) -> Blocks:
    files = [*sorted(genomes.RAGOUT.rglob("*.fasta.gz")), genomes.BOWTIE]
    ours = field.all_pairs(lab, files)
    exact = field.sourmash_containment(files, lab.parameters["k"], lab.parameters["scaled"])
    fast, mash = field.peers_ani(lab, files)
    others = ~np.eye(len(files), dtype=bool)
    close = others & (fast > 0.9)
    errors = {
        "`containment_query` against sourmash": abs(ours["containment_query"] - exact)[others],
        "`ani` against fastANI, in points": 100 * abs(ours["ani"] - fast)[close],
        "mash against fastANI, in points": 100 * abs(mash - fast)[close],
    }
    rows = [[name, len(e), f"{e.mean():.3f}", f"{e.max():.3f}"] for name, e in errors.items()]
    yield "tools", table(["", "pairs", "mean error", "largest"], rows)

    figure, (left, right) = panels(2)
    left.plot(exact[others], ours["ioq"][others], ".", color="C7", label="ioq")
    left.plot(exact[others], ours["containment_query"][others], ".", label="containment_query")
    left.set(xlabel="sourmash's containment", ylabel="sigdb")
    right.plot(100 * fast[close], 100 * mash[close], "x", color="C1", label="mash")
    right.plot(100 * fast[close], 100 * ours["ani"][close], ".", label="sigdb")
    right.set(xlabel="fastANI (%)", ylabel="ANI (%)")
    for ax, point in [(left, (1, 1)), (right, (100, 100))]:
        ax.axline(point, slope=1, color="black", linewidth=0.5)
        ax.legend()
    save(figure, "tools")


def calibration(lab: Lab) -> Blocks:
    rows = []
    for bases in [1_000, 20_000, 100_000]:
        found, aligned = field.p_values(lab, bases)
        shares = [f"{(found < level).mean():.2%}" for level in [0.01, 0.001]]
        rows.append([f"{bases:,}", f"{len(found):,}", f"{aligned:,}", *shares])
    yield "calibration", table(["bases", "pairs", "left out", "p < 0.01", "p < 0.001"], rows)


def skew(lab: Lab) -> Blocks:
    rows = []
    for bases, k in [(1_000, 15), (20_000, 15), (100_000, 15), (1_000_000, 21)]:
        small = (field.skewed_p_values(lab, bases, 40) < 0.01).mean(axis=(1, 3))
        shares = [f"{share:.1%}" for share in [*small.diagonal(), small.max(), small.mean()]]
        reach = [f"{field.tolerance(lab, bases, k, gc)}%" for gc in [50, 15]]
        rows.append([f"{bases:,}", *shares, *reach])
    titles = [*(f"{gc}% GC" for gc in field.GC_PERCENTS), "worst pairing", "all"]
    yield "skew", table(["bases", *titles, "reach at 50%", "reach at 15%"], rows)


def divergence(lab: Lab) -> Blocks:
    def cell(bases: int, k: int) -> str:
        found = field.tolerance(lab, bases, k)
        return "k is too small" if found is None else f"{found}%"

    rows = [[k, cell(1_000, k), cell(1_000_000, k)] for k in [11, 13, 15, 17, 21, 31]]
    yield "divergence", table(["k", "a gene of 1,000 bases", "a genome of 1,000,000"], rows)


EXPERIMENTS: dict[str, Callable[[Lab], Blocks]] = {
    run.__name__: run
    for run in [
        *outbreak.EXPERIMENTS,
        quality.poor_assemblies,
        scattered,
        partial,
        collisions,
        classifiers,
        times,
        tools,
        calibration,
        skew,
        divergence,
    ]
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"some of: {', '.join(EXPERIMENTS)}")
    for name in parser.parse_args().only or EXPERIMENTS:
        with tempfile.TemporaryDirectory() as folder:
            for marker, text in EXPERIMENTS[name](Lab(Path(folder))):
                print(f"\n{text}", flush=True)
                block = f"<!-- {marker} -->\n{text}\n<!-- end -->"
                pattern = rf"<!-- {marker} -->.*?<!-- end -->"
                PAGE.write_text(re.sub(pattern, block, PAGE.read_text(), flags=re.S))


if __name__ == "__main__":
    main()
