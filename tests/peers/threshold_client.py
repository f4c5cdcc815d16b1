"""An independent client for a search by threshold in allele tables, written from docs/ alone.

Usage:
  python -m threshold_client TABLE URL TOKEN DATABASE

TABLE is tab-separated, with the samples' names first. A cell is a numbered allele, or else missing.
For each entry within the radius of a sample, this prints the sample, the entry, their shared loci,
their distance and the entry's published cells.
"""

import itertools
import json
import math
import os
import secrets
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path

import numpy as np
from client import QUERY, RESULT, Json, build_frame, murmur, sha256
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from lwe_client import fresh_error, public, secret
from service_client import JobError, call_intake, wait_until_done
from threshold_permit import (
    CHOICES,
    LANES,
    Numbers,
    T,
    cut,
    digest,
    make_request,
    read_permit,
    tag_bytes,
    u32,
    xor,
)

DEGREE, Q = 2048, 2**32
POLYNOMIAL_BYTES, ROW_BYTES, SEAL_BYTES = 4 * DEGREE, 24, 16

# The hash of the allele at each of the database's loci, or None where it is missing.
Calls = list[int | None]


@dataclass
class Answer:
    """A result, and the secrets that open it."""

    header: Json
    locks: bytes
    s: Numbers
    pass_key: bytes | None


class Server:
    """One database at an intake, and the files downloaded from it."""

    def __init__(self, url: str, token: str, database: str) -> None:
        self.url, self.token, self.route = url, token, f"databases/{database}"
        self.files: dict[str, bytes] = {}

    def call(self, route: str, body: bytes | None = None, key: str | None = None) -> bytes:
        headers = {"Idempotency-Key": key} if key else {}
        return call_intake(self.url, self.token, route, body, headers)

    def download(self, chunks: list[Json]) -> None:
        for chunk, kind in itertools.product(chunks, ["commitments", "records"]):
            if (name := chunk[kind]) not in self.files:
                self.files[name] = self.call(f"{self.route}/{kind}/{name}")
                if sha256(self.files[name]).hex() != name:
                    raise ValueError(f"the {kind} do not have the digest {name}")


class Gate:
    """The rules for opening, from a server's description of a database."""

    def __init__(self, database: Json) -> None:
        params = database["parameters"]
        if "threshold" not in database["schemes"] or params.get("alleles") != "numbered":
            raise ValueError("the database is not one of numbered alleles, searched by threshold")
        self.names: list[str] = database["locus_names"]
        listed = "".join(f"{name}\n" for name in self.names).encode()
        if sha256(listed)[:16].hex() != params["locus_digest"]:
            raise ValueError("the loci's names do not match their digest")
        gate = database["threshold"]["gate"]
        self.digest = sha256(json.dumps([params, gate], separators=(",", ":")).encode())
        if self.digest.hex() != database["threshold"]["gate_digest"]:
            raise ValueError("the gate does not match its digest")

        count = len(self.names)
        self.alleles: int = (params["filter_bits"] - 64 * math.ceil(count / 64)) // count
        self.places: list[int] = gate["core"] or list(range(count))
        self.most_missing: int = len(self.places) * (100 - gate["min_called"]) // 100
        shape = digest(1, *map(u32, [0, len(self.places), self.most_missing, 0]))
        self.terms = digest(2, shape, self.digest)

    def choices(self, calls: Calls) -> list[int]:
        hashes = (calls[place] for place in self.places)
        return [0 if h is None else 1 + h % self.alleles % (CHOICES - 1) for h in hashes]


def read_table(path: str, names: list[str]) -> Iterator[tuple[str, Calls]]:
    titles, *rows = (line.split("\t") for line in Path(path).read_text().splitlines() if line)
    for row in rows:
        cells = zip(titles[1:], row[1:], strict=True)
        alleles = {title.lower(): int(cell) for title, cell in cells if cell.isdecimal()}
        called = ((name, alleles.get(name.lower())) for name in names)
        yield row[0], [murmur(f"{name}\t{a}\n".encode(), 42) if a else None for name, a in called]


def polynomials(data: bytes) -> Numbers:
    return np.frombuffer(data, "<u4").reshape(-1, DEGREE).astype(np.int64)


def times(factors: Numbers, s: Numbers, count: int = DEGREE) -> Numbers:
    """The first coefficients of each row times s. Sums are below 2⁴³, so doubles are exact."""
    shifts = np.arange(count) - np.arange(DEGREE)[:, None]
    matrix = np.concatenate([s, -s]).astype(float)[shifts]
    return (factors.astype(float) @ matrix).astype(np.int64) % Q


def encrypt(tags: Numbers, s: Numbers) -> bytes:
    """b_key, and then each block."""
    lanes = (-(tags[:, 1:] + tags[:, :1]) % T).ravel()
    plain = np.pad(lanes, (DEGREE, -len(lanes) % DEGREE)).reshape(-1, DEGREE)
    streams = [public(b"sigdb threshold key 1", b"", 0)]
    streams += [public(b"sigdb threshold block 1", b"", j) for j in range(len(plain) - 1)]
    uniform = polynomials(b"".join(read(POLYNOMIAL_BYTES) for read in streams))
    errors = np.array([fresh_error(DEGREE) for _ in streams])
    return bytes(((times(uniform, s) + errors + (plain * Q + T // 2) // T) % Q).astype("<u4"))


def read_result(data: bytes, query_id: str) -> tuple[Json, bytes]:
    """A result's header and its locks."""
    if not data.startswith(RESULT) or sha256(data[:-32]) != data[-32:]:
        raise ValueError("the result is damaged")
    end = 12 + int.from_bytes(data[8:12])
    header = json.loads(data[12:end])
    if (header["format"], header["scheme"], header["id"]) != (3, "threshold", query_id):
        raise ValueError("the result is not for this query")
    return header, data[end + header["note_bytes"] : -32]


def ask(server: Server, gate: Gate, calls: Calls) -> Answer:
    """Everything that is sent for one sample. One with too few loci sends the same."""
    key, query_id, choices = secrets.token_hex(16), secrets.token_hex(32), gate.choices(calls)
    offer = server.call(f"{server.route}/offers?gate_digest={gate.digest.hex()}", b"", key)
    request = make_request(gate.terms, offer, choices)
    permit = server.call(f"{server.route}/permits", request.message, key)
    tags, pass_key = read_permit(permit, request, choices, gate.most_missing)

    s = np.array(secret(os.urandom(32), b"", b"", DEGREE))
    query = encrypt(tags, s)
    header = {
        "format": 3,
        "scheme": "threshold",
        "id": query_id,
        "gate_digest": gate.digest.hex(),
        "radius": None,
        "note_bytes": 0,
        "query_bytes": len(query),
    }
    status = server.call(f"{server.route}/jobs", build_frame(QUERY, header, query), key)
    job = f"jobs/{json.loads(status)['id']}"
    wait_until_done(lambda: server.call(f"{job}?wait=20"))
    result, locks = read_result(server.call(f"{job}/result"), query_id)
    server.download(result["chunks"])
    return Answer(result, locks, s, pass_key)


def unseal(key: bytes, sealed: bytes) -> bytes:
    return ChaCha20Poly1305(key).decrypt(bytes(12), sealed, None)


def roundings(lanes: Numbers, slots: int) -> Iterator[bytes]:
    """Each tag that the lanes of C·s may stand for, given the noise."""
    margin = math.ceil(7 * math.sqrt(28672 + 10.58 * slots))
    sides = [{((int(x) + e) * T + Q // 2) // Q for e in (-margin, margin)} for x in lanes]
    return (tag_bytes(np.array(tag)) for tag in itertools.product(*sides))


def open_lock(lock: bytes, rows: int, pads: Iterator[bytes]) -> bytes | None:
    """The record's key and the payload, if a pad fits a row."""
    for pad, row in itertools.product(pads, cut(lock[: rows * ROW_BYTES], ROW_BYTES)):
        if row[16:] == pad[16:ROW_BYTES]:
            return unseal(digest(25, xor(row[:16], pad[:16])), lock[rows * ROW_BYTES :])
    return None


def opened(answer: Answer, files: dict[str, bytes], slots: int) -> Iterator[tuple[bytes, bytes]]:
    """The payload and the record of each entry that opens."""
    if answer.pass_key is None:
        return
    rows, chunks = answer.header["radius"] + 1, answer.header["chunks"]
    size = rows * ROW_BYTES + 32 + answer.header["payload_bytes"] + SEAL_BYTES
    if len(answer.locks) != sum(16 + size * chunk["entries"] for chunk in chunks):
        raise ValueError("the locks have the wrong length")
    end = 0
    for chunk in chunks:
        start, end = end + 16, end + 16 + size * chunk["entries"]
        key = digest(23, answer.pass_key, answer.locks[start - 16 : start])
        bases = times(polynomials(files[chunk["commitments"]]), answer.s, LANES)
        records = cut(files[chunk["records"]], len(files[chunk["records"]]) // chunk["entries"])
        entries = zip(cut(answer.locks[start:end], size), bases, records, strict=True)
        for place, (lock, lanes, record) in enumerate(entries):
            pads = (digest(24, key, u32(place), b"\0", tag) for tag in roundings(lanes, slots))
            if content := open_lock(lock, rows, pads):
                yield content[32:], unseal(content[:32], record)


def compare(calls: Calls, record: bytes, alleles: int) -> tuple[int, int]:
    """The loci that a sample and an entry share, and those of them that differ."""
    shared = differing = 0
    for h, item in zip(calls, cut(record[1 : 1 + 3 * len(calls)], 3), strict=True):
        if h is not None and any(item):
            own = max(h >> 40, 1) if record[0] else 1 + h % alleles
            shared += 1
            differing += own != int.from_bytes(item, "little")
    return shared, differing


def main(table: str, url: str, token: str, database: str) -> None:
    server = Server(url, token, database)
    gate = Gate(json.loads(server.call(server.route)))
    samples = list(read_table(table, gate.names))
    server.download(json.loads(server.call(f"{server.route}/chunks"))["chunks"])
    answers = [ask(server, gate, calls) for _, calls in samples]

    for (sample, calls), answer in zip(samples, answers, strict=True):
        if answer.pass_key is None:
            print(f"notice: {sample} has too few loci to be judged", file=sys.stderr)
        found = []
        for payload, record in opened(answer, server.files, len(gate.places)):
            label, cells = json.loads(payload)
            shared, distance = compare(calls, record, gate.alleles)
            # A lock counts only choices, and only in the core, so a farther entry may open.
            if distance <= answer.header["radius"]:
                found.append((distance, label, shared, cells))
        for distance, label, shared, cells in sorted(found):
            print(sample, label, shared, distance, *cells, sep="\t")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (JobError, OSError, ValueError, HTTPException) as error:
        sys.exit(f"error: {error}")
    except InvalidTag:
        sys.exit("error: a lock or a record is damaged")
