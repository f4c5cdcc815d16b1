import re
import shutil

import pytest
from harness.engine import ROOT, STAND_INS, Release, attempt, build, run

# The release that an upgrade starts from.
EARLIER = "93586de"


@pytest.fixture(scope="session")
def current(tmp_path_factory):
    build(ROOT, "sigdb-test:current")
    return Release("sigdb-test:current", ROOT, tmp_path_factory.mktemp("current"))


@pytest.fixture(scope="session")
def earlier(tmp_path_factory):
    """Built by its own Dockerfile, with only the names of its base images changed."""
    folder, image = tmp_path_factory.mktemp("earlier"), f"sigdb-test:{EARLIER}"
    run("git", "archive", f"--output={folder}/source.tar", EARLIER)
    source = folder / "source"
    shutil.unpack_archive(folder / "source.tar", source)
    if attempt("docker", "image", "inspect", image).returncode:
        file = source / "deploy/Dockerfile"
        swap = lambda found: "FROM " + STAND_INS[f"{found[1].upper()}_IMAGE"]  # noqa: E731
        file.write_text(re.sub(r"FROM (\w+):\S+", swap, file.read_text()))
        build(source, image)
    return Release(image, source, folder)


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project without what git ignores, such as the user's own deploy/private."""
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")
    for name in filter(lambda name: (ROOT / name).is_file(), names):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, tmp_path / "checkout" / name)
    return tmp_path / "checkout"
