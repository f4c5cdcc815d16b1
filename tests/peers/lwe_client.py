"""An independent sigdb client for the lwe scheme, written from docs/formats.md alone.

Usage:
  lwe_client.py keygen KEY                          write a new key file
  lwe_client.py encrypt FASTA PARAMS_JSON KEY OUT   write a query for the whole FASTA file
  lwe_client.py decrypt RESULT KEY                  print a result's rows
"""

import json
import math
import os
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import gmpy2
from client import (
    QUERY,
    RESULT,
    Json,
    b64decode,
    b64encode,
    build_frame,
    make_filter,
    read_fasta,
    read_frame,
    read_parameters,
    score_rows,
    seal_note,
    sha256,
)
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

Polynomial = list[int]
Stream = Callable[[int], bytes]

INNER, INNER_BITS = 2048, 53
OUTER, PRIMES = 4096, (2**30 - 49151, 2**30 - 73727, 2**30 - 90111)
PACK_ENTRIES, STRIDE = 256, 16


def derive(key: bytes, salt: bytes, info: bytes) -> bytes:
    return HKDF(SHA256(), 32, salt=salt, info=info).derive(key)


def write_key(path: str | Path) -> None:
    """Write a new key to a file that does not exist yet, and that only its owner can read."""
    key = os.urandom(32)
    kid = derive(key, bytes(32), b"sigdb lwe fingerprint 1")[:8].hex()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        json.dump({"kty": "sigdb-lwe", "format": 1, "k": b64encode(key), "kid": kid}, file)


def read_key(path: str | Path) -> bytes:
    fields = json.loads(Path(path).read_bytes())
    key = b64decode(fields.get("k", ""))
    if (fields.get("kty"), fields.get("format"), len(key)) != ("sigdb-lwe", 1, 32):
        raise ValueError(f"{path} is not an lwe key")
    return key


def note_cipher(key: bytes, nonce: bytes) -> ChaCha20Poly1305:
    return ChaCha20Poly1305(derive(key, nonce, b"sigdb note 1"))


def to_bits(numbers: list[int], width: int) -> bytes:
    """Numbers modulo 2^width, in `width` bits each."""
    joined = gmpy2.pack([number % 2**width for number in numbers], width)
    return int(joined).to_bytes(len(numbers) * width // 8, "little")


def from_bits(data: bytes, width: int) -> list[int]:
    return split(int.from_bytes(data, "little"), width, len(data) * 8 // width)


def split(joined: int, width: int, count: int) -> list[int]:
    """The `count` digits of a number in base 2^width, from the lowest."""
    digits = [int(digit) for digit in gmpy2.unpack(gmpy2.mpz(joined), width)]
    return digits + [0] * (count - len(digits))


def stream(key: bytes) -> Stream:
    """A function that reads on in the key's stream, a multiple of 16 bytes at a time."""
    # The counter is little-endian, so this is not the library's CTR mode.
    aes = Cipher(algorithms.AES256(key), modes.ECB()).encryptor()
    counter = 0

    def read(size: int) -> bytes:
        nonlocal counter
        start, counter = counter, counter + size // 16
        return aes.update(b"".join(i.to_bytes(16, "little") for i in range(start, counter)))

    return read


def public(name: bytes, context: bytes, i: int) -> Stream:
    return stream(sha256(name + context + i.to_bytes(4)))


def inner_uniform(name: bytes, i: int) -> Polynomial:
    return from_bits(public(name, b"", i)(INNER * INNER_BITS // 8), INNER_BITS)


def outer_uniform(nonce: bytes, prime: int, j: int) -> Polynomial:
    read = public(b"sigdb lwe packing 1", nonce + prime.to_bytes(4), j)
    kept: Polynomial = []
    while len(kept) < OUTER:
        kept += [word >> 2 for word in struct.unpack("<256I", read(1024)) if word >> 2 < prime]
    return kept[:OUTER]


def secret(key: bytes, nonce: bytes, info: bytes, degree: int) -> Polynomial:
    data = stream(derive(key, nonce, info))(2 * degree)
    return [3 * v // 65536 - 1 for v in struct.unpack(f"<{degree}H", data)]


def outer_secret(key: bytes, nonce: bytes) -> Polynomial:
    return secret(key, nonce, b"sigdb lwe outer secret 1", OUTER)


def fresh_error(degree: int) -> Polynomial:
    words = struct.unpack(f"<{degree}Q", os.urandom(8 * degree))
    return [(word >> 22).bit_count() - 21 for word in words]


def multiplier(small: Polynomial, bits: int) -> Callable[[Polynomial], Polynomial]:
    """A function that multiplies by a secret exactly, modulo X^degree + 1.

    Its argument's coefficients are from 0 to below 2^bits. Polynomials are multiplied as numbers
    (Kronecker substitution), with an offset that keeps every digit of the product positive.
    """
    degree = len(small)
    width = bits + degree.bit_length() + 1
    factor = gmpy2.pack([c + 1 for c in small], width) - gmpy2.pack([1] * degree, width)
    offset = gmpy2.pack([degree << bits] * (2 * degree), width)

    def times(other: Polynomial) -> Polynomial:
        digits = split(gmpy2.pack(other, width) * factor + offset, width, 2 * degree)
        return [low - high for low, high in zip(digits[:degree], digits[degree:], strict=True)]

    return times


def packing_keys(s: Polynomial, z: Polynomial, nonce: bytes, width: int) -> Iterator[bytes]:
    """Each packing key, modulo each prime in turn."""
    primes = PRIMES[: 2 if width <= 17 else 3]
    scale = (math.prod(primes) + 2 ** (width + 8)) >> (width + 9)
    reflected = [s[0], *(-c for c in s[:0:-1])]
    times_z = multiplier(z, 30)
    for j in range(INNER // STRIDE):
        # One error serves all the primes: they hold one polynomial modulo their product.
        noisy = fresh_error(OUTER)
        for k, c in enumerate(reversed(reflected[STRIDE * j : STRIDE * (j + 1)])):
            noisy[k] += scale * c
        for prime in primes:
            terms = zip(times_z(outer_uniform(nonce, prime, j)), noisy, strict=True)
            yield struct.pack(f"<{OUTER}I", *((mask + m) % prime for mask, m in terms))


def blocks(s: Polynomial, slots: list[int], width: int) -> Iterator[bytes]:
    """The public key, and then each block of the filter."""
    times_s = multiplier(s, INNER_BITS)

    def encrypt(uniform: Polynomial, plain: list[int]) -> bytes:
        padded = plain + [0] * (INNER - len(plain))
        terms = zip(times_s(uniform), fresh_error(INNER), padded, strict=True)
        return to_bits([mask + e + (x << (INNER_BITS - width)) for mask, e, x in terms], INNER_BITS)

    yield encrypt(inner_uniform(b"sigdb lwe key 1", 0), [])
    for j, start in enumerate(range(0, len(slots), INNER)):
        yield encrypt(inner_uniform(b"sigdb lwe block 1", j), slots[start : start + INNER])


def build_query(name: str, slots: list[int], params: Json, key: bytes) -> bytes:
    """The bytes of a query file for a filter."""
    nonce, width = os.urandom(32), len(slots).bit_length()
    s, z = secret(key, nonce, b"sigdb lwe inner secret 1", INNER), outer_secret(key, nonce)
    ciphertexts = b"".join([*packing_keys(s, z, nonce, width), *blocks(s, slots, width)])
    note = seal_note(name, sum(slots), params, sha256(ciphertexts), note_cipher(key, nonce))
    header = {
        "format": 1,
        "scheme": "lwe",
        "parameters": params,
        "nonce": b64encode(nonce),
        "note": b64encode(note),
    }
    return build_frame(QUERY, header, ciphertexts)


def pack_entries(pack: Json, labels: str) -> list[tuple[str, int]]:
    """The label and magnitude of each of a pack's entries."""
    if labels != "opaque":
        return [(label, magnitude) for label, magnitude in pack["entries"]]
    data = b64decode(pack["handles"])
    if len(data) % 11:
        raise ValueError("a pack's handles are not 11 bytes each")
    return [(f"h{h.hex()}", int.from_bytes(d)) for h, d in struct.iter_unpack("8s3s", data)]


def read_packs(header: Json, body: bytes, z: Polynomial) -> Iterator[tuple[str, int, int]]:
    """Each entry's label, magnitude and intersection."""
    width, packs = header["parameters"]["filter_bits"].bit_length(), header["packs"]
    c1_size = OUTER * (width + 10) // 8
    size = c1_size + PACK_ENTRIES * (width + 6) // 8
    if len(body) != len(packs) * size:
        raise ValueError(f"the file does not hold {len(packs)} ciphertexts")
    times_z = multiplier(z, width + 10)
    for pack, at in zip(packs, range(0, len(body), size), strict=True):
        entries = pack_entries(pack, header["labels"])
        if pack["width"] != width or not 1 <= len(entries) <= PACK_ENTRIES:
            raise ValueError("a pack has the wrong width or number of entries")
        product = times_z(from_bits(body[at : at + c1_size], width + 10))
        own = from_bits(body[at + c1_size : at + size], width + 6)
        for r, (label, d) in enumerate(entries):
            yield label, d, (product[STRIDE * r + 15] + 16 * own[r] + 512) // 1024 % 2**width


def result_rows(data: bytes, key: bytes) -> list[Json]:
    """One row for each entry of a result file's bytes, in the file's order."""
    header, body = read_frame(RESULT, data, "lwe")
    nonce = b64decode(header["nonce"])
    counts = read_packs(header, body, outer_secret(key, nonce))
    return score_rows(header, counts, note_cipher(key, nonce))


def main(args: list[str]) -> None:
    match args:
        case ["keygen", key]:
            write_key(key)
        case ["encrypt", fasta, params_json, key, out]:
            params = read_parameters(params_json)
            slots = make_filter(read_fasta(fasta), params)
            Path(out).write_bytes(build_query(Path(fasta).name, slots, params, read_key(key)))
        case ["decrypt", result, key]:
            print(json.dumps(result_rows(Path(result).read_bytes(), read_key(key))))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
