"""How the module and the wheel's command behave in a process: threads, signals and streams."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from lab import PROGRAM, WHEELS_COMMAND, dna, until

import sigdb

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)


def test_other_threads_run_and_search_while_a_call_waits(lab):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(sigdb.search, "pipe", db="genomes")
        # This opens only once the call has begun to read.
        with open("pipe", "w") as pipe:
            meanwhile = sigdb.search("sample.fasta", db="genomes")
            pipe.write(lab.sample)
        assert waiting.result()[0].iou == meanwhile[0].iou


def test_ctrl_c_stops_a_search_and_its_threads_and_leaves_no_file(lab):
    code = """if True:
        import os, sigdb, time
        try:
            sigdb.search("sample.fasta", db="genomes", scheme="paillier", filter_bits=1_000_000,
                         progress=lambda step, share: print(step, share, flush=True))
        except KeyboardInterrupt:
            print("stopped", os.listdir("tmp"), sigdb.search("sample.fasta", db="genomes")[0].entry)
    """
    child = lab.spawn([sys.executable, "-c", code], **PIPES)
    next(line for line in child.stdout if line.startswith("Encrypting"))
    assert os.listdir("tmp")
    child.send_signal(signal.SIGINT)
    assert child.communicate()[0].endswith("stopped [] near.fa\n")


@pytest.mark.parametrize("through", ["module", "command"])
def test_ctrl_c_ends_a_wait_for_a_silent_server(lab, through, monkeypatch):
    monkeypatch.setenv("SIGDB_TOKEN", "sigdb_" + "x" * 43)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        monkeypatch.setenv("SIGDB_SERVER", f"http://127.0.0.1:{listener.getsockname()[1]}")
        command = {
            "module": [sys.executable, "-c", "import sigdb; sigdb.search('plate', database='x')"],
            "command": [*WHEELS_COMMAND, "search", "plate", "--database", "x"],
        }
        child = lab.spawn(command[through], **PIPES)
        with listener.accept()[0]:
            child.send_signal(signal.SIGINT)
            # Left alone, it would wait for minutes.
            assert child.wait(timeout=20) == -signal.SIGINT
    assert ("Traceback" in child.stderr.read()) == (through == "module")


def test_progress_is_shown_if_asked_for_and_then_wiped(lab, capsys):
    entries = {f"e{number}": dna(100, number) for number in range(300)}
    sigdb.search(entries["e1"], db=entries, scheme="paillier")
    assert capsys.readouterr().err == ""
    sigdb.search(entries["e1"], db=entries, scheme="paillier", progress=True)
    *shown, wiped, last = capsys.readouterr().err.split("\r")
    assert any(line.startswith("Decrypting [") for line in shown)
    assert wiped.isspace() and last == ""


def test_a_forked_child_is_refused_if_it_would_hang(lab):
    code = """if True:
        import multiprocessing, sigdb
        def best(): return sigdb.search("sample.fasta", db="genomes")[0].entry
        for _ in range(2):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                print(pool.apply(best), best(), flush=True)
    """
    done = python(code)
    assert done.stdout == b"near.fa near.fa\n"
    assert b"RuntimeError: sigdb can't run in a process that was forked" in done.stderr


def test_the_module_needs_no_other_package(lab):
    code = "import sigdb, sys; print(sigdb.search('sample.fasta', db='genomes'), *sys.modules)"
    words = set(python(code).stdout.decode().split())
    assert "near.fa" in words and not words & {"Bio", "numpy", "pandas", "polars", "sourmash"}


def test_the_command_imports_nothing_that_only_the_module_needs():
    code = "import sigdb.__main__, sys; print(*(name for name in sys.modules if 'sigdb' in name))"
    assert sorted(python(code).stdout.split()) == [b"sigdb", b"sigdb.__main__", b"sigdb._native"]
    code = "import sigdb as s; print('search' in dir(s), hasattr(s, 'serach'), s.__version__)"
    assert python(code).stdout.startswith(b"True False 0.")


@pytest.mark.parametrize(
    "arguments",
    ["--help", "search --wrong", "search missing.fa --db genomes", "search plate --db genomes"],
)
def test_the_wheels_command_is_the_program(lab, arguments):
    ours, theirs = (
        subprocess.run([*command, *arguments.split()], capture_output=True)
        for command in [WHEELS_COMMAND, PROGRAM]
    )
    assert (ours.returncode, ours.stdout, ours.stderr) == (
        theirs.returncode,
        theirs.stdout,
        theirs.stderr,
    )
    assert ours.stdout or ours.stderr


def test_the_wheels_command_takes_a_path_that_is_not_unicode(lab):
    Path("sample.fasta").rename(os.fsdecode(b"K\xf6ln.fa"))
    search = [*WHEELS_COMMAND, "search", b"K\xf6ln.fa", "--db", "genomes"]
    assert "near.fa" in subprocess.run(search, capture_output=True, text=True).stdout


def test_the_wheels_command_opens_no_file_in_place_of_a_closed_stream(lab):
    Path("databases").mkdir()
    lab.tenant("north")
    variables = {"SIGDB_DATABASES": "databases", "SIGDB_TENANTS": "tenants.toml"}
    variables |= {"SIGDB_LISTEN": "127.0.0.1:0", "SIGDB_METRICS_LISTEN": "127.0.0.1:0"}
    closed = ["sh", "-c", 'exec "$@" >&- 2>&-', "-", *WHEELS_COMMAND, "serve", "all"]
    server = lab.spawn(closed, env=os.environ | variables)
    until("it has opened its state", Path("tenants.toml.state").exists)
    assert [os.readlink(f"/proc/{server.pid}/fd/{fd}") for fd in (1, 2)] == [os.devnull] * 2
    server.terminate()
