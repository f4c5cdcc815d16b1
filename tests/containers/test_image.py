import os
import re
import secrets
import time

from harness.engine import build, processor, run


def test_a_rebuild_compiles_no_dependency_and_sees_a_change_that_is_dated_long_ago(
    current, checkout
):
    marker, image = secrets.token_hex(), "sigdb-test:changed"
    main = checkout / "src/main.rs"
    changed, count = re.subn(r"fn main\(.*\{", rf'\g<0> println!("{marker}");', main.read_text())
    assert count == 1
    main.write_text(changed)
    os.utime(main, (0, 0))

    started = time.monotonic()
    log = build(checkout, image)
    print(f"\nThe rebuild took {time.monotonic() - started:.0f} s, on {processor()}.")
    try:
        assert marker in run("docker", "run", "--rm", "--network=none", image, "--version")
    finally:
        run("docker", "image", "rm", image)
    # Others of our crates are compiled too if the cache's last build was of another commit.
    compiled = re.findall(r"(?:Compiling|Downloaded) (\S+)", log)
    assert "sigdb" in compiled and all(name.startswith("sigdb") for name in compiled)
