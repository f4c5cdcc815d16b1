"""Paths, strings of bases, Biopython records and sourmash signatures, as the library takes them.

Neither package is imported here: whoever has one of their objects has done that already. What only
objects need is imported late, so that a short script starts sooner.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeAlias

from ._errors import Error


class Bases(Protocol):
    """A Biopython `Seq` or `SeqRecord`."""

    def reverse_complement(self) -> Any: ...


class Signature(Protocol):
    """A `sourmash.SourmashSignature`."""

    def md5sum(self) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
One: TypeAlias = Path | Bases | Signature
Inputs: TypeAlias = One | Iterable[One] | Mapping[str, str | Bases | Iterable[str | Bases]]
"""Sequences to search for or to index. docs/python.md says how each kind is read and named."""

# A short word may be a mistyped path, unless it has only the commonest letters. A longer one is
# taken for a sequence whatever its letters, or the error for a missing file would quote it.
_BASES = re.compile(r"[ACGTUN]*|[ACGTUNRYSWKMBDHV-]{15,}|[A-Z0-9*-]{60,}|[^/]{256,}", re.IGNORECASE)
# Entries are never this short, and a missing folder `nt` mustn't replace a database's.
_SHORTEST_ENTRY = 20


class _Held(NamedTuple):
    """A file in memory."""

    name: str
    content: bytes
    is_signature: bool = False


def samples(inputs: Inputs) -> list[str | tuple[str, bytes]]:
    """Each path, or the name and the content of each sample that is in memory."""
    return [part if isinstance(part, str) else (part.name, part.content) for part in _parts(inputs)]


@contextmanager
def entries(inputs: Inputs, split: str | None) -> Iterator[tuple[list[str], str | None]]:
    """Paths to index, and what makes an entry in them. Objects are put in temporary files."""
    if not isinstance(inputs, Mapping):
        inputs = _each(inputs)
        if all(isinstance(item, str) and len(item) < _SHORTEST_ENTRY for item in inputs):
            yield [str(item) for item in inputs], split
            return
    parts = _parts(inputs)
    held = [part for part in parts if isinstance(part, _Held)]
    if not held:
        yield [part for part in parts if isinstance(part, str)], split
        return
    if len(held) < len(parts):
        raise ValueError("give entries either as paths or as objects, and `add` the others after")
    if split not in (None, "record"):
        raise ValueError("entries: each object is one entry; for several pieces, give files")
    for name, content, is_signature in held:
        has_pieces = isinstance(inputs, Mapping) and content.count(b">", content.find(b"\n"))
        if not is_signature and (name.split() != [name] or has_pieces):
            raise ValueError(f"entry {name!r} needs a file: it has spaces, or several pieces")

    sequences = b"".join(part.content for part in held if not part.is_signature)
    # Each signature is a list of one, in JSON.
    signatures = b",".join(part.content.strip()[1:-1] for part in held if part.is_signature)
    contents = {"sequences": sequences, "signatures": signatures and b"[%b]" % signatures}
    with _files(contents) as paths:
        try:
            yield paths, "record"
        except Error as error:
            error.args = (_naming_entries(str(error), paths, sequences),)
            raise


def _naming_entries(message: str, paths: list[str], fasta: bytes) -> str:
    """The caller never sees the temporary files, so a line of one is told by the entry it is in."""

    def entry(found: re.Match[str]) -> str:
        lines = reversed(fasta.splitlines()[: int(found[1] or 0)])
        header = next((line for line in lines if line.startswith(b">")), None)
        return f"entry {header[1:].decode(errors='replace')!r}" if header else "the entries"

    file = f"(?:{'|'.join(map(re.escape, paths))})"
    return re.sub(rf"{file}(?:, {file})*(?:, line (\d+))?", entry, message)


@contextmanager
def parameters(info: Path | Mapping[str, Any]) -> Iterator[Path]:
    """A file that holds a database's `info`."""
    if not isinstance(info, Mapping):
        yield info
        return
    import json

    with _files({"params": json.dumps(dict(info)).encode()}) as paths:
        yield paths[0]


@contextmanager
def _files(contents: dict[str, bytes]) -> Iterator[list[str]]:
    """Those that are not empty, in a temporary folder that only this account can enter."""
    import tempfile

    with tempfile.TemporaryDirectory(prefix=".sigdb-") as folder:
        files = {os.path.join(folder, name): data for name, data in contents.items() if data}
        for path, data in files.items():
            with open(path, "wb") as file:
                file.write(data)
        yield list(files)


def _parts(inputs: Inputs) -> list[str | _Held]:
    if isinstance(inputs, Mapping):
        return [_keyed(name, _each(pieces)) for name, pieces in inputs.items()]
    items = _each(inputs)
    return [
        _part(item, f"sequence{number}" if len(items) > 1 else "sequence")
        for number, item in enumerate(items, 1)
    ]


def _each(items: object) -> list[Any]:
    # An open file is refused as one item, or each of its lines would be a sample.
    is_one = isinstance(items, str | bytes) or _is_biopython(items) or hasattr(items, "readline")
    return list(items) if isinstance(items, Iterable) and not is_one else [items]


def _part(item: Any, spare_name: str) -> str | _Held:
    if isinstance(item, os.PathLike) or (isinstance(item, str) and _is_path(item)):
        return os.fsdecode(item)
    if _is(item, "sourmash.signature", "SourmashSignature"):
        text = sys.modules["sourmash"].save_signatures_to_json([item])
        return _Held(item.name or spare_name, text, is_signature=True)
    if _is(item, "Bio.SeqRecord", "SeqRecord") and item.id not in (None, "", "<unknown id>"):
        spare_name = item.id
    return _Held(spare_name, _fasta(spare_name, item))


def _is_path(text: str) -> bool:
    may_be_bases = "\n" in text or _BASES.fullmatch("".join(text.split()))
    return not may_be_bases or os.path.lexists(text)


def _keyed(key: object, pieces: list[Any]) -> _Held:
    """A dict's item. The key may be a pseudonym, so it replaces any header that FASTA text has."""
    if not isinstance(key, str) or not key.strip():
        raise TypeError(f"a sample's name must be a string that is not empty, not {key!r}")
    for piece in pieces:
        if isinstance(piece, str) and "\n" not in piece and ("/" in piece or "." in piece):
            raise ValueError(f"{key}: this looks like a path, and a dict takes only sequences")
    fasta = b"".join(_fasta(key, piece) for piece in pieces or [""])
    return _Held(key, re.sub(rb"(?<![^\r\n])>[^\r\n]*", lambda _: _header(key), fasta))


def _fasta(name: str, piece: Any) -> bytes:
    text = _text(name, piece).strip()
    return b"%b\n" % text if text.startswith(b">") else b"%b\n%b\n" % (_header(name), text)


def _header(name: str) -> bytes:
    return f">{' '.join(name.split())}".encode()


def _text(name: str, piece: Any) -> bytes:
    if isinstance(piece, str):
        return piece.removeprefix("\ufeff").encode()
    if not _is_biopython(piece):
        raise TypeError(
            f"{name}: sigdb takes paths, strings of bases, Biopython records and sourmash "
            "signatures, and in a dict only bases and records; "
            f"this is of type {type(piece).__name__}"
        )
    bases = getattr(piece, "seq", piece)
    if bases is None or not bases.defined:
        raise ValueError(f"{name}: this record doesn't hold its bases")
    return bytes(bases)


def _is_biopython(item: object) -> bool:
    kinds = [("Bio.SeqRecord", "SeqRecord"), ("Bio.Seq", "Seq"), ("Bio.Seq", "MutableSeq")]
    return any(_is(item, *kind) for kind in kinds)


def _is(item: object, module: str, name: str) -> bool:
    return isinstance(item, getattr(sys.modules.get(module), name, ()))
