"""The querier's steps. Each function passes its keywords on by name, as its `locals()`."""

import os
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from . import _inputs
from ._choices import Preset, Scheme, Split
from ._errors import Error, IncompleteError
from ._inputs import Inputs, Path
from ._results import Results
from ._running import Progress, run


@dataclass(frozen=True)
class Remote:
    """A database at an owner's server, as one of the `owners` of a search."""

    url: str
    database: str
    token: str = field(repr=False)
    ca_file: Path | None = None
    """A PEM file of the certificate authorities to trust, in place of the system's."""


def search(
    samples: Inputs,
    *,
    db: Inputs | None = None,
    server: str | None = None,
    database: str | None = None,
    token: str | None = None,
    ca_file: Path | None = None,
    owners: Path | Mapping[str, Remote] | None = None,
    key: Path | None = None,
    scheme: Scheme | Literal["threshold"] | None = None,
    queries: Split = "file",
    min_count: int = 1,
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
    loci: str | None = None,
    top: int | None = None,
    sort: str | None = None,
    min_score: float | None = None,
    max_distance: int | None = None,
    report: Path | None = None,
    progress: Progress = None,
) -> Results:
    """Searches with each sample, as `sigdb search` does. Say where in one of three ways:

    - `db`: a database from `index`, or sequences, on this machine.
    - `database`: its name at `server`. That, `token` and `ca_file` default to the variables
      SIGDB_SERVER, SIGDB_TOKEN and SIGDB_CA_FILE.
    - `owners`: a TOML file of several servers, or a `Remote` for each name.

    A database for outbreaks shows only the entries within its owner's radius, or `max_distance` if
    that is less. `scheme="threshold"` does so with `db` too. The `outcomes` of what this gives say
    whether a sample with no row has no match, or is not judged.

    At a server each sample costs one query of your budget. A search that is cut short carries on
    when it is repeated, and pays for nothing twice. Give one call all your samples: in a loop, the
    owner would see how long each result took to decrypt, and could learn of the samples from that.

    If only some answers come, the `IncompleteError` has those.
    """
    arguments = dict(locals())
    if [db is None, database is None, owners is None].count(False) != 1:
        raise ValueError("give one of db, database (with server) and owners")
    if database is None and (server, token, ca_file) != (None, None, None):
        raise ValueError("server, token and ca_file go with database, not with db or owners")
    arguments["samples"] = _inputs.samples(samples)
    if database is not None:
        arguments["remotes"] = [_only_remote(server, database, token, ca_file)]
    elif isinstance(owners, Mapping):
        arguments["remotes"] = [_named_remote(name, remote) for name, remote in owners.items()]
    with _inputs.entries([] if db is None else db, entries) as (paths, split):
        if db is not None and len(paths) != 1:
            raise ValueError("db takes one path, or objects of one kind; `index` takes more")
        arguments |= {"db": next(iter(paths), None), "entries": split}
        return run("search", progress, arguments, _results)


def keygen(output: Path, *, scheme: Scheme = "paillier", bits: int | None = None) -> None:
    """Makes a private key in a new file that only you can read. It opens your results.

    Every owner answers "paillier". "lwe" is far quicker, where the owner allows it.
    """
    run("keygen", False, dict(locals()))


def encrypt(
    samples: Inputs,
    *,
    params: Path | Mapping[str, Any],
    key: Path,
    output: Path,
    queries: Split = "file",
    min_count: int = 1,
    progress: Progress = None,
) -> list[pathlib.Path]:
    """Encrypts a query of each sample, and gives the files to send to the owner.

    `params` is the owner's `info` of the database, or a file of it. For several samples, `output`
    is a folder that gets 1.query, 2.query and so on.
    """
    arguments = locals() | {"samples": _inputs.samples(samples)}
    with _inputs.parameters(params) as arguments["params"]:
        return run("encrypt", progress, arguments)


def decrypt(
    result: Path,
    *,
    key: Path,
    top: int | None = None,
    sort: str | None = None,
    min_score: float | None = None,
    max_distance: int | None = None,
    report: Path | None = None,
    progress: Progress = None,
) -> Results:
    """Opens the file that the owner sent back, with the key that encrypted the query.

    Don't let the owner see whether this failed: a forged result can be made to fail for some
    samples and not for others.
    """
    return run("decrypt", progress, dict(locals()), _results)


def _only_remote(
    url: str | None, database: str, token: str | None, ca_file: Path | None
) -> dict[str, Any]:
    """The library reads the variables itself only if it is to find the token there."""
    if token is not None:
        url = url or os.environ.get("SIGDB_SERVER")
        ca_file = ca_file or os.environ.get("SIGDB_CA_FILE") or None
        if not url:
            raise ValueError("give server, or set SIGDB_SERVER")
    return {"name": None, "url": url, "database": database, "token": token, "ca_file": ca_file}


def _named_remote(name: str, remote: Remote) -> dict[str, Any]:
    # With either missing, one owner would be sent the token or the query that is meant for another.
    if not (isinstance(remote, Remote) and remote.url and remote.token):
        raise ValueError(f"owner {name} needs a sigdb.Remote, with a url and a token")
    return vars(remote) | {"name": name}


def _results(table: Any, failures: list[Error]) -> Results:
    if table is None:
        raise failures[0]
    results = Results(*table)
    if not failures:
        return results
    if len(failures) == 1 and not results.databases:
        raise failures[0]
    error = IncompleteError("\n".join(map(str, failures)))
    error.results, error.failures = results, failures
    raise error
