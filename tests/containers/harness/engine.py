"""Commands, images and Compose projects."""

import os
import secrets
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[3]
STAND_INS = {
    f"{name.upper()}_IMAGE": f"stand-in.invalid/{name}"
    for name in ["rust", "debian", "rabbitmq", "redis", "prometheus"]
}
# The caller's own settings could point a command at the caller's own deployment.
STATE = tempfile.TemporaryDirectory()
CLEAN = {k: v for k, v in os.environ.items() if k in ["PATH", "HOME"] or k.startswith("DOCKER_")}
CLEAN |= STAND_INS | {"XDG_STATE_HOME": STATE.name, "XDG_CACHE_HOME": f"{STATE.name}/cache"}


def attempt(
    *command: object, cwd: Path = ROOT, env: dict[str, str] | None = None, text: str = ""
) -> subprocess.CompletedProcess[str]:
    """Runs a command that may fail, with `text` as its input."""
    words, variables = list(map(str, command)), CLEAN | (env or {})
    return subprocess.run(words, cwd=cwd, env=variables, input=text, capture_output=True, text=True)


def run(
    *command: object, cwd: Path = ROOT, env: dict[str, str] | None = None, text: str = ""
) -> str:
    """The output of a command that must succeed."""
    done = attempt(*command, cwd=cwd, env=env, text=text)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done.stdout


def until(what: str, check: Callable[[], T], seconds: float = 180) -> T:
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.5)
    return value


def processor() -> str:
    """What to print beside a figure."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    return f"{os.cpu_count()} cores of {models[0] if models else os.uname().machine}"


def build(source: Path, tag: str) -> str:
    """Builds the image of these sources on the stand-ins, and gives the build's log."""
    bases = ["--build-arg=RUST_IMAGE", "--build-arg=DEBIAN_IMAGE"]
    options = ["--progress=plain", "--file=deploy/Dockerfile", f"--tag={tag}"]
    done = attempt("docker", "build", *bases, *options, ".", cwd=source)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stderr


class Release:
    """An image, the sources that it was built from, and its command, copied out to run here."""

    def __init__(self, image: str, source: Path, folder: Path) -> None:
        self.image, self.source, self.program = image, source, folder / "sigdb"
        self.path = {"PATH": f"{folder}:{CLEAN['PATH']}"}
        container = run("docker", "create", image).strip()
        try:
            run("docker", "cp", f"{container}:/usr/local/bin/sigdb", self.program)
        finally:
            run("docker", "rm", container)

    def sigdb(self, arguments: str, folder: Path, **variables: str) -> str:
        return run(self.program, *arguments.split(), cwd=folder, env=variables)


class Project:
    """A Compose project with a name of its own, so that it shares nothing with any other."""

    def __init__(self, file: Path, variables: dict[str, str]) -> None:
        self.file, self.name = file, f"sigdb-test-{secrets.token_hex(4)}"
        self.variables = variables | {"COMPOSE_PROJECT_NAME": self.name}

    def compose(self, *words: object, **variables: str) -> str:
        return run("docker", "compose", "-f", self.file, *words, env=self.variables | variables)

    def container(self, service: str) -> str:
        return f"{self.name}-{service}-1"

    @contextmanager
    def removed_afterwards(self, log: Path) -> Iterator[None]:
        try:
            yield
        finally:
            try:
                log.write_text(self.compose("logs", "--no-color", "--timestamps"))
                print(f"\nThe containers' logs are in {log}")
            finally:
                self.compose("down", "--volumes", "--remove-orphans", "--timeout=0")
