"""A run's figures, as text."""

import statistics
import time
from collections import Counter

from .cluster import Memory
from .faults import Fault
from .queriers import Job


def overlap(job: Job, fault: Fault) -> bool:
    return job.began <= fault.ended and fault.began <= job.ended


def counts(found: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(found.items())) or "none"


def print_jobs(jobs: list[Job]) -> None:
    for scheme in sorted({job.query.scheme for job in jobs}):
        print(f"{scheme}: {counts(Counter(j.outcome for j in jobs if j.query.scheme == scheme))}")
    seconds = [job.ended - job.began for job in jobs]
    print(
        f"A job took {statistics.median(seconds):.1f} s at the median, {max(seconds):.0f} at most."
    )
    print(f"Requests made again: {counts(sum((job.retries for job in jobs), Counter[str]()))}")
    for job in jobs:
        if job.outcome != "right":
            print(job)


def print_faults(faults: list[Fault], jobs: list[Job]) -> None:
    print(f"{'fault':32}times  the jobs that were under way during one")
    for kind in sorted({fault.kind for fault in faults}):
        these = [fault for fault in faults if fault.kind == kind]
        met = Counter(job.outcome for job in jobs if any(overlap(job, f) for f in these))
        print(f"{kind:32}{len(these):5}  {counts(met)}")


def timeline(faults: list[Fault], jobs: list[Job]) -> str:
    """Every fault and job in order, with times in UTC as in the containers' logs."""
    lines = [(job.began, f"{job} {counts(job.retries)}") for job in jobs]
    lines += [(f.began, f"FAULT {f.kind}, {f.ended - f.began:.0f} s") for f in faults]
    return "".join(f"{time.strftime('%T', time.gmtime(at))} {line}\n" for at, line in sorted(lines))


def print_memory(samples: dict[str, dict[str, Memory]]) -> None:
    print(f"{'MiB resident, own (age in s)':28}" + "".join(f"{when:>20}" for when in samples))
    for service in next(iter(samples.values())):
        cells = ("{:.1f}, {:.1f} ({:.0f})".format(*sample[service]) for sample in samples.values())
        print(f"{service:28}" + "".join(f"{cell:>20}" for cell in cells))
