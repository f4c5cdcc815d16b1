"""The owner's steps. Each function passes its keywords on by name, as its `locals()`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from . import _inputs
from ._choices import Preset, Scheme, Split
from ._inputs import Inputs, Path
from ._running import Progress, run


def index(
    inputs: Inputs,
    output: Path,
    *,
    add: bool = False,
    replace: bool = False,
    remove: str | Iterable[str] = (),
    upgrade: bool = False,
    labels: Literal["opaque", "names"] | None = None,
    keep_sequences: bool = False,
    chunk_entries: int | None = None,
    hints: Literal["auto", "always", "never"] | None = None,
    loci: str | None = None,
    min_called: int | None = None,
    metadata: Path | None = None,
    names_in: str | None = None,
    allow_missing_rows: bool = False,
    publish: str | Iterable[str] | None = None,
    description: str | None = None,
    contact: str | None = None,
    preset: Preset | None = None,
    k: int | None = None,
    scaled: int | None = None,
    filter_bits: int | None = None,
    hashes: int | None = None,
    max_bases: int | Literal["all"] | None = None,
    strand: Literal["canonical", "forward"] | None = None,
    ambiguous: Literal["skip", "keep"] | None = None,
    entries: Split | None = None,
    window: int | None = None,
    progress: Progress = None,
) -> dict[str, Any]:
    """Builds a database of `inputs` at `output`, as `sigdb index` does, and gives its `info`.

    A database that is there has its entries replaced, unless `add` or `remove` is given. If most
    of them would go, that needs `replace`. With `[]` for `inputs`, only what the keywords name is
    changed. Queriers see opaque handles in place of the entries' names, unless `labels` is "names".
    A call that fails leaves the database as it was.
    """
    arguments = dict(locals())
    arguments |= {"remove": _list(remove), "publish": None if publish is None else _list(publish)}
    with _inputs.entries(inputs, entries) as (paths, split):
        return run("index", progress, arguments | {"inputs": paths, "entries": split})


def info(path: Path, *, progress: Progress = None) -> dict[str, Any]:
    """What a database or a file shows of itself, as `sigdb info --format json` prints it.

    A database's holds the public parameters that `encrypt` needs, so it is what an owner publishes.
    """
    return run("info", progress, dict(locals()))


def compare(
    query: Path,
    *,
    db: Path,
    output: Path,
    allow_scheme: Scheme | Iterable[Scheme] = (),
    pack: bool = False,
    exact_distances: bool = False,
    progress: Progress = None,
) -> None:
    """Scores every entry of `db` against an encrypted query, and writes the encrypted result.

    Every answer tells the querier something of the entries, and nothing here counts them. A cheat
    learns more under the schemes that need `allow_scheme`, and with `pack`: see docs/security.md.
    A database for outbreaks answers only with `exact_distances`, which gives it all away.
    """
    run("compare", progress, locals() | {"allow_scheme": _list(allow_scheme)})


def _list(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)
