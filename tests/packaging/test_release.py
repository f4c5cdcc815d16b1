"""The files that repeat Cargo's version, and the steps of a release that compile nothing."""

import hashlib
import re
import shutil
import subprocess
import tarfile
import tomllib
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
RECIPE = (ROOT / "packaging/bioconda/meta.yaml").read_text()


@pytest.fixture
def checkout(tmp_path):
    """What the script reads, copied so that it leaves the real dist/ alone."""
    scripts = ["scripts/release.sh", "scripts/setup.sh"]
    for name in [*scripts, "Cargo.toml", "CHANGELOG.md", "LICENSE", "docs/sigdb.1"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def release(checkout, *arguments):
    command = [checkout / "scripts/release.sh", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_recipe_the_changelog_and_the_manifests_have_cargos_version():
    image = yaml.safe_load((ROOT / "k8s/components/image/kustomization.yaml").read_text())
    found = {
        "recipe": re.search(r'set version = "(.*)"', RECIPE)[1],
        "changelog": re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1],
        "manifests": image["images"][0]["newTag"],
    }
    assert found == dict.fromkeys(found, VERSION)


def test_the_recipe_starts_the_command_as_the_wheel_does():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert f"- sigdb = {scripts['sigdb']}\n" in RECIPE


def test_a_tag_must_be_the_version_and_have_notes_in_the_changelog(checkout):
    assert release(checkout, "check", f"v{VERSION}").returncode == 0
    for tag in [VERSION, f"v{VERSION}0", "v0.0.0"]:
        done = release(checkout, "check", tag)
        assert done.returncode == 1 and f"Cargo.toml has {VERSION}" in done.stderr

    (checkout / "CHANGELOG.md").write_text(f"## {VERSION}\n\n## 0.0.0\n\nOld notes.\n")
    done = release(checkout, "check", f"v{VERSION}")
    assert done.returncode == 1 and "CHANGELOG.md has nothing" in done.stderr


def test_an_archive_has_the_command_its_licence_and_manual_and_gets_a_checksum(checkout):
    done = release(checkout, "archive", ROOT / "target/debug/sigdb")
    assert done.returncode == 0, done.stderr
    [archive] = (checkout / "dist").iterdir()
    folder = archive.name.removesuffix(".tar.gz")
    with tarfile.open(archive) as tar:
        modes = {member.name: member.mode for member in tar if member.isfile()}
    expected = {"sigdb": 0o755, "LICENSE": 0o644, "sigdb.1": 0o644}
    assert modes == {f"{folder}/{name}": mode for name, mode in expected.items()}

    (checkout / "dist/sigdb-0.0.0-left-over.tar.gz").touch()
    assert release(checkout, "checksums").returncode == 0
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    assert (checkout / "dist/SHA256SUMS").read_text() == f"{digest}  {archive.name}\n"


@pytest.mark.parametrize(
    "script",
    ['echo "sigdb 0.0.0 (kernel: none)"', f'[ "$1" = --version ] && echo "sigdb {VERSION} ()"'],
    ids=["another version", "the demo fails"],
)
def test_a_command_that_fails_its_trial_is_not_archived(checkout, script):
    (checkout / "command").write_text(f"#!/bin/sh\n{script}\n")
    assert release(checkout, "archive", checkout / "command").returncode == 1
    assert not list(checkout.glob("dist/*"))
    assert "Build one first" in release(checkout, "checksums").stderr
