"""An independent sigdb client, written from docs/formats.md alone.

Usage:
  client.py encrypt FASTA PARAMS_JSON KEY OUT   write a query for the whole FASTA file
  client.py decrypt RESULT KEY                  print a result's rows
  client.py slots QUERY KEY                     print a query's plaintexts
  client.py filter FASTA PARAMS_JSON            print a filter's slots
"""

import base64
import hashlib
import json
import os
import re
import struct
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import mmh3
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from phe import PaillierPrivateKey, PaillierPublicKey

Json = dict[str, Any]

QUERY, RESULT = b"SIGDBQRY", b"SIGDBRES"
PARAMETERS = ("k", "scaled", "filter_bits", "hashes", "max_bases", "strand", "ambiguous")
COMPLEMENT = bytes.maketrans(b"ATCGRYKMBVDH", b"TAGCYRMKVBHD")


def b64encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def b64decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def number(text: str) -> int:
    return int.from_bytes(b64decode(text))


def sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def read_parameters(path: str | Path) -> Json:
    """The seven parameters, from the output of `sigdb info DB --format json`."""
    info = json.loads(Path(path).read_bytes())
    return {name: info[name] for name in PARAMETERS}


def read_key(path: str | Path) -> PaillierPrivateKey:
    key = json.loads(Path(path).read_bytes())
    public = PaillierPublicKey(number(key["pub"]["n"]))
    return PaillierPrivateKey(public, number(key["p"]), number(key["q"]))


def key_bits(key: PaillierPrivateKey) -> int:
    return int(key.public_key.n.bit_length())


def read_fasta(path: str | Path) -> list[bytes]:
    """Each record's sequence, as it is written."""
    before, *records = re.split(rb"(?m)^>.*", Path(path).read_bytes())
    if before.strip() or not records:
        raise ValueError(f"{path} is not plain FASTA")
    return records


def kmers(records: list[bytes], params: Json) -> Iterator[bytes]:
    k, left = params["k"], params["max_bases"]
    for record in records:
        bases = re.sub(rb"[^A-Z]", b"", record.upper()).replace(b"U", b"T")[:left]
        if left is not None:
            left -= len(bases)
        for start in range(len(bases) - k + 1):
            kmer = bases[start : start + k]
            if params["ambiguous"] == "skip" and re.search(rb"[^ACGT]", kmer):
                continue
            if params["strand"] == "canonical":
                kmer = min(kmer, kmer.translate(COMPLEMENT)[::-1])
            yield kmer


def murmur(data: bytes, seed: int) -> int:
    return mmh3.hash64(data, seed, signed=False)[0]


def make_filter(records: list[bytes], params: Json) -> list[int]:
    """The filter's slots, each 0 or 1."""
    slots = [0] * params["filter_bits"]
    limit = int(2.0**64 / params["scaled"])
    for kmer in kmers(records, params):
        value = murmur(kmer, 42)
        if value <= limit:
            slots[value % len(slots)] = 1
            for seed in range(1, params["hashes"]):
                slots[murmur(value.to_bytes(8, "little"), seed) % len(slots)] = 1
    return slots


def key_proof(key: PaillierPrivateKey) -> list[str]:
    n, bits = key.public_key.n, key_bits(key)
    d = pow(n, -1, (key.p - 1) * (key.q - 1))
    prefix = b"sigdb key proof 1" + n.to_bytes(bits // 8)
    roots = []
    for i in range(8):
        blocks = b"".join(sha256(prefix + bytes([i, j])) for j in range(bits // 256 + 1))
        roots.append(b64encode(pow(int.from_bytes(blocks) % n, d, n).to_bytes(bits // 8)))
    return roots


def note_cipher(key: PaillierPrivateKey) -> ChaCha20Poly1305:
    primes = b"".join(prime.to_bytes(key_bits(key) // 16) for prime in sorted((key.p, key.q)))
    return ChaCha20Poly1305(HKDF(SHA256(), 32, salt=None, info=b"sigdb note 1").derive(primes))


def associated_data(params: Json, digest: bytes) -> bytes:
    numbers = [params[name] or 0 for name in PARAMETERS[:5]]
    flags = [params["strand"] == "forward", params["ambiguous"] == "keep"]
    return struct.pack(">7Q", *numbers, *flags) + digest


def seal_note(
    name: str, magnitude: int, params: Json, digest: bytes, cipher: ChaCha20Poly1305
) -> bytes:
    """Seal a query's name and magnitude. A long name is cut between characters."""
    text = name.encode(errors="replace")[:255].decode(errors="ignore").encode()
    plain = struct.pack(">IB255s", magnitude, len(text), text)
    nonce = os.urandom(12)
    return nonce + cipher.encrypt(nonce, plain, associated_data(params, digest))


def open_note(
    note: bytes, params: Json, digest: bytes, cipher: ChaCha20Poly1305
) -> tuple[str, int]:
    """A query's name and magnitude."""
    try:
        plain = cipher.decrypt(note[:12], note[12:], associated_data(params, digest))
    except InvalidTag:
        raise ValueError("the note does not open") from None
    magnitude, length, text = struct.unpack(">IB255s", plain)
    return text[:length].decode(), magnitude


def build_frame(magic: bytes, header: Json, ciphertexts: bytes) -> bytes:
    text = json.dumps(header).encode()
    data = magic + len(text).to_bytes(4) + text + ciphertexts
    return data + sha256(data)


def read_frame(magic: bytes, data: bytes, scheme: str) -> tuple[Json, bytes]:
    """A frame's header and the bytes of its ciphertexts."""
    if not data.startswith(magic):
        raise ValueError(f"the file does not start with {magic.decode()}")
    if sha256(data[:-32]) != data[-32:]:
        raise ValueError("the checksum is wrong")
    end = 12 + int.from_bytes(data[8:12])
    header = json.loads(data[12:end])
    if (header["format"], header["scheme"]) != (1, scheme):
        raise ValueError("unknown format or scheme")
    return header, data[end:-32]


def decrypt_frame(magic: bytes, data: bytes, key: PaillierPrivateKey) -> tuple[Json, list[int]]:
    """A frame's header and the plaintexts of its ciphertexts."""
    header, body = read_frame(magic, data, "paillier")
    size = key_bits(key) // 4
    if number(header["n"]) != key.public_key.n:
        raise ValueError("the file was made for another key")
    count = header["parameters"]["filter_bits"] if magic == QUERY else len(header["packs"])
    if len(body) != count * size:
        raise ValueError(f"the file does not hold {count} ciphertexts")
    ciphertexts = (int.from_bytes(body[at : at + size]) for at in range(0, len(body), size))
    return header, [key.raw_decrypt(ciphertext) for ciphertext in ciphertexts]


def build_query(name: str, slots: list[int], params: Json, key: PaillierPrivateKey) -> bytes:
    """The bytes of a query file for a filter."""
    public, bits = key.public_key, key_bits(key)
    ciphertexts = b"".join(public.raw_encrypt(slot).to_bytes(bits // 4) for slot in slots)
    note = seal_note(name, sum(slots), params, sha256(ciphertexts), note_cipher(key))
    header = {
        "format": 1,
        "scheme": "paillier",
        "parameters": params,
        "n": b64encode(public.n.to_bytes(bits // 8)),
        "proof": key_proof(key),
        "note": b64encode(note),
    }
    return build_frame(QUERY, header, ciphertexts)


def score_rows(
    header: Json, counts: Iterable[tuple[str, int, int]], cipher: ChaCha20Poly1305
) -> list[Json]:
    """A result's rows, from each entry's label, magnitude and intersection."""
    note, digest = b64decode(header["note"]), b64decode(header["query_digest"])
    name, q = open_note(note, header["parameters"], digest, cipher)
    rows = []
    for label, d, i in counts:
        if i > min(q, d):
            raise ValueError(f"the intersection with {label} is above a magnitude")
        rows.append(
            {
                "query": name,
                "entry": label,
                "intersection": i,
                "query_magnitude": q,
                "entry_magnitude": d,
                "iou": i / (q + d - i) if i else 0.0,
                "ioq": i / q if i else 0.0,
                "iod": i / d if i else 0.0,
            }
        )
    if not len(rows) == len({row["entry"] for row in rows}) == header["entries"]:
        raise ValueError(f"the packs don't hold {header['entries']} different entries")
    return rows


def read_packs(header: Json, plaintexts: list[int], bits: int) -> Iterator[tuple[str, int, int]]:
    """Each entry's label, magnitude and intersection."""
    for pack, x in zip(header["packs"], plaintexts, strict=True):
        width, entries = pack["width"], pack["entries"]
        if width < 1 or not 1 <= len(entries) <= (bits - 8) // width:
            raise ValueError("a pack's width does not fit its entries")
        for j, (label, d) in enumerate(entries):
            yield label, d, (x >> (j * width)) % 2**width


def result_rows(data: bytes, key: PaillierPrivateKey) -> list[Json]:
    """One row for each entry of a result file's bytes, in the file's order."""
    header, plaintexts = decrypt_frame(RESULT, data, key)
    return score_rows(header, read_packs(header, plaintexts, key_bits(key)), note_cipher(key))


def main(args: list[str]) -> None:
    match args:
        case ["encrypt", fasta, params_json, key, out]:
            params = read_parameters(params_json)
            slots = make_filter(read_fasta(fasta), params)
            Path(out).write_bytes(build_query(Path(fasta).name, slots, params, read_key(key)))
        case ["decrypt", result, key]:
            print(json.dumps(result_rows(Path(result).read_bytes(), read_key(key))))
        case ["slots", query, key]:
            print(json.dumps(decrypt_frame(QUERY, Path(query).read_bytes(), read_key(key))[1]))
        case ["filter", fasta, params_json]:
            print(json.dumps(make_filter(read_fasta(fasta), read_parameters(params_json))))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
