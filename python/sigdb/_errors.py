"""What a call raises, and what it warns of."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Results


class Error(Exception):
    """A call failed. The message names the cause, and holds no key or token."""

    kind: str = "other"
    """The cause in a word, for a program: see docs/python.md."""


class MissingFileError(Error, FileNotFoundError):
    """A file is not there. It can be caught as either of its bases."""


class IncompleteError(Error):
    """A search got some of its answers, or failed in several ways."""

    kind = "incomplete"
    results: Results
    """The scores that it did get, which may be none."""
    failures: list[Error]
    """Why the rest are missing. Each names its owner and its samples."""


class Notice(UserWarning):
    """Something to know, though the work went on: part of the input was left out, say."""

    kind: str = "other"
    """What it is about in a word, such as `left_out`."""
    value: object = None
    """If a filter of warnings made this an exception, what the call would have returned."""


def error_of(kind: str, message: str) -> Error:
    error = MissingFileError(message) if kind == "missing_file" else Error(message)
    error.kind = kind
    return error
