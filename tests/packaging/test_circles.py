"""scripts/circles.py, on small workspaces that each have one fault, or only seem to."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts/circles.py"


def manifest(name, more=""):
    return f'[package]\nname = "{name}"\n{more}\n'


def check(folder, files, *arguments):
    """What the script prints of a workspace of these files. It must fail just if it prints."""
    root = manifest("root", '[workspace]\nmembers = ["services/*", "shared/*"]')
    for name, text in {"Cargo.toml": root, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    ran = subprocess.run(
        [sys.executable, SCRIPT, *arguments], cwd=folder, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stderr) == (1 if ran.stdout else 0, "")
    return ran.stdout


def b_uses_a(text_of_a):
    return {
        "src/lib.rs": "mod a; mod b; pub use b::B as Renamed; pub use b::*;",
        "src/a.rs": f"pub struct A; {text_of_a}",
        "src/b.rs": "use crate::a::A; pub struct B(A);",
    }


@pytest.mark.parametrize(
    "text",
    [
        "use crate::b::B;",
        "use crate::{a, b::{self, B as Other},};",
        "fn f(_: &'static super::b::B) {}",
        "use crate::b; fn f() { b::B::new(); }",
        "use crate::Renamed;",
        "use crate::B;",
        "use crate::b::*; fn f(_: B) {}",
        "pub use crate::b::B; fn f(_: self::B) {}",
        "mod inner { use super::super::b::B; }",
        "#[cfg(test)] mod tests { const C: char = '{'; } use crate::b::B;",
    ],
)
def test_a_circle_of_files_is_found_however_the_path_is_written(tmp_path, text):
    assert check(tmp_path, b_uses_a(text)) == (
        "A circle:\n  src/a.rs uses src/b.rs: B\n  src/b.rs uses src/a.rs: A\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        "pub(crate) use crate::b::B;",
        "/// [`crate::b::B`]\nfn f() { /* crate::b::B */ }",
        'const S: [&str; 2] = ["\\" crate::b::B", r#"" crate::b::B"#];',
        "#[cfg(test)] mod tests { fn f() {} use crate::b::B; }",
        "#[cfg(test)] mod tests;",
    ],
)
def test_re_exports_comments_strings_and_tests_are_no_uses(tmp_path, text):
    assert check(tmp_path, b_uses_a(text)) == ""


def test_a_parent_and_its_child_make_a_circle(tmp_path):
    files = {
        "src/lib.rs": "mod a; pub struct Error; fn f() { a::run() }",
        "src/a.rs": "use crate::Error; pub fn run() {}",
    }
    assert "src/lib.rs uses src/a.rs: run" in check(tmp_path, files)


def test_what_another_crate_defines_is_no_use_of_the_file_that_passes_it_on(tmp_path):
    files = {
        "src/lib.rs": "mod a; pub use std::io::Error; fn f() { a::run() }",
        "src/a.rs": "use crate::Error; pub fn run() {}",
    }
    assert check(tmp_path, files) == ""


def test_folders_make_a_circle_though_their_files_do_not(tmp_path):
    files = {"src/lib.rs": "mod a; mod b;"}
    for ours, theirs in ("ab", "ba"):
        files[f"src/{ours}/mod.rs"] = "mod high; mod low; pub use low::Low;"
        files[f"src/{ours}/high.rs"] = f"use crate::{theirs}::Low;"
        files[f"src/{ours}/low.rs"] = "pub struct Low;"
    assert check(tmp_path, files) == "A circle:\n  src/a uses src/b: Low\n  src/b uses src/a: Low\n"


def test_crates_make_a_circle_through_a_dev_dependency(tmp_path):
    files = {
        "shared/a/Cargo.toml": manifest("a", "[dependencies]\nb.workspace = true"),
        "shared/b/Cargo.toml": manifest("b", "[dev-dependencies]\na.workspace = true"),
    }
    assert "shared/b uses shared/a: dev-dependencies" in check(tmp_path, files)


def test_only_cli_may_depend_on_a_service(tmp_path):
    files = {"services/a/Cargo.toml": manifest("a")}
    for name in ("b", "cli"):
        files[f"services/{name}/Cargo.toml"] = manifest(name, "[dependencies]\na.workspace = true")
    assert check(tmp_path, files) == (
        "services/b depends on services/a, but only cli may depend on a service.\n"
    )


def test_only_the_crates_that_are_named_are_checked(tmp_path):
    files = b_uses_a("use crate::b::B;") | {"shared/c/Cargo.toml": manifest("c")}
    assert check(tmp_path, files, "shared/c") == ""
    assert "A circle" in check(tmp_path, files, ".")
