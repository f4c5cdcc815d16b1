"""Simulated genomes in the working folder, the command, and servers."""

import json
import random
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = [ROOT / "target/debug/sigdb"]
WHEELS_COMMAND = [sys.executable, "-m", "sigdb"]


def dna(length, seed):
    return "".join(random.Random(seed).choices("ACGT", k=length))


def mutated(bases, changes):
    """With so many substitutions, evenly spread."""
    letters = list(bases)
    for change in range(1, changes + 1):
        place = change * len(bases) // (changes + 1)
        letters[place] = "C" if letters[place] == "A" else "A"
    return "".join(letters)


def write_fasta(path, **records):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("".join(f">{name}\n{bases}\n" for name, bases in records.items()))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(what, check):
    deadline = time.monotonic() + 120
    while not check():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def as_command_rows(results):
    """As the command's JSON has them."""
    columns = results.to_dict()
    del columns["significant"]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class Lab:
    """genomes/ has near.fa, far.fa and other.fa. sample.fasta is most like the first."""

    def __init__(self):
        self.processes = []
        self.fill(600)

    def fill(self, length):
        self.sample = dna(length, 1)
        self.genomes = {
            "near": mutated(self.sample, 2),
            "far": mutated(self.sample, 12),
            "other": dna(length, 2),
        }
        for name, bases in self.genomes.items():
            write_fasta(f"genomes/{name}.fa", **{name: bases})
        write_fasta("sample.fasta", sample=self.sample)
        write_fasta("plate/a.fa", a=self.sample)
        write_fasta("plate/b.fa", b=self.genomes["other"])

    def command(self, arguments, program=PROGRAM):
        done = subprocess.run([*program, *arguments.split()], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rows(self, arguments):
        return json.loads(self.command(f"{arguments} --format json"))["matches"]

    def spawn(self, command, **options):
        # A shell's background job ignores Ctrl-C, and its children would too.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        self.processes.append(subprocess.Popen(command, text=True, **options))
        return self.processes[-1]

    def tenant(self, name, flags=""):
        add = f"tenant add {name} --tenants tenants.toml --all-databases --queries-total 1000"
        token = self.command(f"{add} {flags}")
        Path(f"{name}.token").write_text(token)
        return token

    def serve(self):
        """Serves databases/ with the wheel's command, and gives the URL."""
        Path("settings.toml").write_text(
            'databases = "databases"\ntenants = "tenants.toml"\nlog_format = "json"\n'
            'listen = "127.0.0.1:0"\nmetrics_listen = "127.0.0.1:0"\n'
        )
        log = Path("server.log")
        with log.open("w") as file:
            command = [*WHEELS_COMMAND, "serve", "all", "--config", "settings.toml"]
            server = self.spawn(command, stderr=file)

        def addresses():
            assert server.poll() is None, log.read_text()
            events = [json.loads(line) for line in log.read_text().split("\n")[:-1]]
            return [event["address"] for event in events if event.get("setting") == "listen"]

        until("the server listens", addresses)
        return f"http://{addresses()[0]}"

    def close(self):
        for process in self.processes:
            process.kill()
            process.communicate()
