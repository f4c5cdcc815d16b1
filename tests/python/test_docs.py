"""The docs' examples run, and they and the stubs pass mypy."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from lab import ROOT

import sigdb


def examples(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert blocks
    return "\n".join(blocks)


def mypy(*arguments):
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
@pytest.mark.filterwarnings("ignore::sigdb.Notice")
def test_the_examples_run(lab, page, monkeypatch, capsys):
    lab.fill(20_000)
    Path("databases").mkdir()
    sigdb.index("genomes", "databases/genomes")
    sigdb.index("genomes", "databases/isolates", preset="outbreak")
    monkeypatch.setenv("SIGDB_TOKEN", lab.tenant("north").strip())
    lab.tenant("south")
    names = {}
    exec(examples(page).replace("http://localhost:8080", lab.serve()), names)
    assert capsys.readouterr().out.startswith("near.fa 0.99")
    if "south" in names:
        assert {row.owner for row in names["results"]} == {"north", "south"}


def test_the_examples_pass_mypy_and_a_slip_does_not(lab):
    Path("good.py").write_text(examples("README.md") + examples("docs/python.md"))
    Path("bad.py").write_text("import sigdb\nsigdb.search(7, preset='x')[0].ani + 1\n")
    flags = ["--strict", "--allow-untyped-calls", "--python-version=3.10", "good.py", "bad.py"]
    errors = [line for line in mypy("mypy", *flags).splitlines() if ": error: " in line]
    assert [line.split(":")[0] for line in errors] == ["bad.py"] * 3, errors


def test_the_stub_describes_the_native_library(lab):
    assert mypy("mypy.stubtest", "sigdb._native").startswith("Success")
