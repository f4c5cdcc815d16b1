"""Running sigdb under a clock, and printing what was measured."""

import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SIGDB = ROOT / "target" / os.environ.get("SIGDB_TEST_PROFILE", "release") / "sigdb"
PLAIN = SIGDB.parent / "examples/plain"
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    stdout: str
    stderr: str


def run(command: Sequence[object], cwd: Path, **variables: str) -> Run:
    """Runs a command to its end. GNU time starts it, so this process's memory isn't counted."""
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["time", "--format=%U %S %M", f"--output={usage.name}", *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(
            timed, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(f"{command} failed:\n{done.stderr}")
        user, system, peak_kib = map(float, usage.read().split())
        return Run(seconds, user + system, peak_kib / 1024, done.stdout, done.stderr)


def sigdb(arguments: str, cwd: Path, **variables: str) -> Run:
    return run([SIGDB, *arguments.split()], cwd, **variables)


def kernels() -> list[str]:
    """The kernels that run on this machine, fastest first."""

    def runs(kernel: str) -> bool:
        variables = os.environ | {"SIGDB_KERNEL": kernel}
        done = subprocess.run([SIGDB, "--version"], env=variables, capture_output=True)
        return done.returncode == 0

    return [kernel for kernel in ["ifma", "avx2", "gmp", "portable"] if runs(kernel)]


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().split("\n\n")[0].splitlines()
    cpu = {name.strip(): value.strip() for name, _, value in (x.partition(":") for x in lines)}
    model = f"family {cpu.get('cpu family')}, model {cpu.get('model')}"
    return f"{cpu.get('model name', platform.machine())} ({model}), {CORES} cores"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Markdown that also lines up on a terminal."""
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    padded = ((c.ljust(w) for c, w in zip(row, widths, strict=True)) for row in cells)
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)
