"""Tests the installed package if there is one, and else the checkout's, on its debug build."""

import importlib.util
import os
import shutil
import sys

import pytest
from lab import ROOT, Lab

if not importlib.util.find_spec("sigdb"):
    staged = ROOT / "target/python/sigdb"
    shutil.rmtree(staged, ignore_errors=True)
    shutil.copytree(ROOT / "python/sigdb", staged)
    built = ROOT / "target/debug/libsigdb_python.so"
    assert built.exists(), "the module is not built: run scripts/test.sh"
    (staged / "_native.abi3.so").symlink_to(built)
    sys.path.insert(0, str(staged.parent))
    os.environ["PYTHONPATH"] = str(staged.parent)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    for name in [*os.environ]:
        if name.startswith("SIGDB_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, folder in [
        ("XDG_STATE_HOME", "state"),
        ("XDG_CACHE_HOME", "cache"),
        ("TMPDIR", "tmp"),
    ]:
        (tmp_path / folder).mkdir()
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.chdir(tmp_path)
    lab = Lab()
    yield lab
    lab.close()
