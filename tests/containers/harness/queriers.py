"""Clients of intake's API, which follow each job to its end and check its scores."""

import random
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from .cluster import INTAKES, Cluster
from .engine import Release, attempt
from .queries import Query
from .web import Answer, request

CLIENTS = 8
# A job that has no ending after this many seconds counts as hanging.
PATIENCE = 240
# After these, docs/api.md has a client ask again. `not_done` follows `done` if Redis forgot that.
PASSING = {"no answer", "unavailable", "in_flight", "superseded", "upload_timeout", "not_done"}
# The clear ways to be told that a job is lost.
TOLD = {"no_job", "result_gone", "refunded"}


@dataclass
class Job:
    number: int
    query: Query
    token: str
    began: float = field(default_factory=time.time)
    ended: float = 0
    id: str = ""
    # `right`, one of TOLD, or what else befell it.
    outcome: str = ""
    reason: str = ""
    retries: Counter[str] = field(default_factory=Counter)

    def __str__(self) -> str:
        times = [time.strftime("%T", time.gmtime(at)) for at in [self.began, self.ended]]
        return f"{self.id} {self.query.scheme} {'-'.join(times)} {self.outcome} {self.reason}"


class Queriers:
    """Each request goes to either intake, as through a load balancer that checks no health."""

    def __init__(
        self, cluster: Cluster, release: Release, queries: list[Query], tokens: list[str]
    ) -> None:
        self.intakes = [f"{cluster.address[name]}:8080" for name in INTAKES]
        self.folder: Path = cluster.folder
        self.release, self.queries, self.tokens = release, queries, tokens
        self.jobs: list[Job] = []
        self.budgets = self.left()

    def ask(self, token: str, path: str, body: bytes | None = None, key: str = "") -> Answer:
        headers = {"Authorization": f"Bearer {token}"} | ({"Idempotency-Key": key} if key else {})
        return request(random.choice(self.intakes), f"/v1/{path}", headers, body)

    def left(self) -> int:
        offers = [self.ask(token, "databases/db").json() for token in self.tokens]
        return sum(offer["budget"]["left_total"] for offer in offers)

    def charged(self) -> int:
        return self.budgets - self.left()

    def stored_state(self, job: Job) -> str:
        answer = self.ask(job.token, f"jobs/{job.id}")
        return answer.code or answer.json()["state"]

    def under_way(self) -> int:
        return sum(not job.ended for job in self.jobs)

    def run(self, number: int) -> None:
        token = self.tokens[number // len(self.queries) % len(self.tokens)]
        job = Job(number, self.queries[number % len(self.queries)], token)
        self.jobs.append(job)
        result = b""
        while not (job.outcome or result):
            result = self.advance(job)
            if not result and time.time() > job.began + PATIENCE:
                job.outcome = job.outcome or "hanging"
        job.ended = time.time()
        job.outcome = job.outcome or self.judge(job, result)

    def advance(self, job: Job) -> bytes:
        """Submits the job, or asks after it. Gives its result once there is one."""
        if job.id:
            answer = self.ask(job.token, f"jobs/{job.id}?wait=2")
        else:
            answer = self.ask(job.token, "databases/db/jobs", job.query.body, f"job-{job.number}")
        if not answer.code:
            status = answer.json()
            job.id = status["id"]
            if status["state"] in ["failed", "cancelled"]:
                job.outcome = "refunded" if status.get("refunded") else status["state"]
                job.reason = status["reason"]
            if status["state"] != "done":
                return b""
            answer = self.ask(job.token, f"jobs/{job.id}/result")
            if not answer.code:
                return answer.body
        if answer.code in PASSING:
            job.retries[answer.code] += 1
            time.sleep(0.5)
        else:
            job.outcome, job.reason = answer.code, answer.json()["detail"]
        return b""

    def judge(self, job: Job, result: bytes) -> str:
        file = self.folder / f"{job.number}.result"
        file.write_bytes(result)
        options = ["--key", f"{job.query.scheme}.key", "--format", "json"]
        done = attempt(self.release.program, "decrypt", file, *options, cwd=self.folder)
        if done.stdout != job.query.scores:
            job.reason = f"{file} {done.stderr}"
            return "wrong"
        file.unlink()
        return "right"
