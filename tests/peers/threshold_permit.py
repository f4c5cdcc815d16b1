"""The querier's half of the oblivious transfers, which turn its choices into tags.

Written from docs/formats.md alone, for allele tables.
"""

import hashlib
import os
from dataclasses import dataclass

import numpy as np
from client import sha256
from cryptography.hazmat.primitives.asymmetric.mlkem import MLKEM768PublicKey
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from lwe_client import from_bits, stream, to_bits
from numpy.typing import NDArray

Numbers = NDArray[np.int64]

T, LANES = 65521, 8
LEVELS, CHOICES = 5, 32
BASE_TRANSFERS, KEM_PRIME, LIST_BYTES = 128, 3329, 1152
POLYVAL = 2**128 + 2**127 + 2**126 + 2**121 + 1


@dataclass
class Request:
    message: bytes
    digest: bytes
    pads: list[bytes]


def digest(purpose: int, *parts: bytes) -> bytes:
    """H of the parts, joined."""
    return sha256(b"".join([bytes([purpose]), *parts]))


def u32(number: int) -> bytes:
    return number.to_bytes(4, "little")


def tag_bytes(tag: Numbers) -> bytes:
    return (tag % T).astype("<u2").tobytes()


def xor(*parts: bytes) -> bytes:
    total = 0
    for part in parts:
        total ^= int.from_bytes(part)
    return total.to_bytes(len(parts[0]))


def cut(data: bytes, size: int) -> list[bytes]:
    if len(data) % size:
        raise ValueError(f"{len(data)} bytes are not items of {size}")
    return [data[at : at + size] for at in range(0, len(data), size)]


def hashed_list(data: bytes) -> list[int]:
    """G. Its 1,536 candidates hold 768 that are small enough, but for a negligible chance."""
    candidates = hashlib.shake_128(b"sigdb threshold list 1" + data).digest(2 * LIST_BYTES)
    return [number for number in from_bits(candidates, 12) if number < KEM_PRIME][:768]


def base_transfers(terms: bytes, offer: bytes, context: bytes) -> tuple[bytes, list[bytes]]:
    """The ciphertexts, and the keys k₀ and k₁ of each transfer in turn."""
    size = 32 + 2 * LIST_BYTES
    if len(offer) != 32 + BASE_TRANSFERS * size:
        raise ValueError("the offer has the wrong length")
    ciphertexts, keys = [], []
    for i, transfer in enumerate(cut(offer[32:], size)):
        rho, lists = transfer[:32], cut(transfer[32:], LIST_BYTES)
        for b in (0, 1):
            place = u32(i) + bytes([b])
            shift = hashed_list(terms + offer[:32] + place + rho + lists[1 - b])
            pairs = zip(from_bits(lists[b], 12), shift, strict=True)
            key = to_bits([(r + g) % KEM_PRIME for r, g in pairs], 12) + rho
            shared, ciphertext = MLKEM768PublicKey.from_public_bytes(key).encapsulate()
            ciphertexts.append(ciphertext)
            keys.append(digest(11, context, place, ciphertext, shared))
    return b"".join(ciphertexts), keys


def dot(a: bytes, b: bytes) -> bytes:
    """POLYVAL's product, a·b·x⁻¹²⁸."""
    left, right, total = int.from_bytes(a, "little"), int.from_bytes(b, "little"), 0
    for bit in range(128):
        if right >> bit & 1:
            total ^= left
        total = (total ^ POLYVAL if total & 1 else total) >> 1
    return total.to_bytes(16, "little")


def check(column: bytes, weights: list[bytes]) -> bytes:
    *blocks, last = cut(column, 16)
    return xor(last, *(dot(a, b) for a, b in zip(blocks, weights, strict=True)))


def path(choice: int) -> list[int]:
    """A choice's bits, from the highest."""
    return [choice >> level & 1 for level in reversed(range(LEVELS))]


def make_request(terms: bytes, offer: bytes, choices: list[int]) -> Request:
    context = digest(9, terms, offer)
    message, keys = base_transfers(terms, offer, context)

    bits = [bit for choice in choices for bit in path(choice)]
    x = to_bits(bits + [0] * (-len(bits) % 128), 1) + os.urandom(16)
    columns = [stream(key)(len(x)) for key in keys[::2]]
    for column, key in zip(columns, keys[1::2], strict=True):
        message += xor(column, stream(key)(len(x)), x)
    weights = cut(stream(digest(13, context, message))(len(x) - 16), 16)
    message += b"".join(check(column, weights) for column in [x, *columns])

    q = digest(14, context, message)
    matrix = np.frombuffer(b"".join(columns), np.uint8).reshape(BASE_TRANSFERS, -1)
    rows = np.packbits(np.unpackbits(matrix, 1, bitorder="little").T, 1, bitorder="little")
    pads = [digest(15, q, u32(j), rows[j].tobytes())[:16] for j in range(len(bits))]
    return Request(message, q, pads)


def bucket_tags(request: Request, bucket: int, choice: int, item: bytes) -> Numbers:
    """U for each of a bucket's choices, from its part of the permit."""
    prefix = request.digest[:10] + u32(bucket)

    def blocks(k: int, node: bytes, count: int) -> bytes:
        aes = Cipher(algorithms.AES128(node), modes.ECB()).encryptor()
        return aes.update(b"".join(prefix + bytes([k, v]) for v in range(count)))

    # Every node of a level is known but the one on the path to the querier's own leaf.
    *sums, total = cut(item, 16)
    nodes: dict[int, bytes] = {}
    hidden = 1
    for level, bit in enumerate(path(choice)):
        nodes = {
            2 * k + v: child
            for k, node in nodes.items()
            for v, child in enumerate(cut(blocks(k, node, 2), 16))
        }
        hidden = 2 * hidden + bit
        others = [node for k, node in nodes.items() if k % 2 != bit]
        pad = request.pads[LEVELS * bucket + level]
        nodes[hidden ^ 1] = xor(sums[2 * level + bit], pad, *others)

    tags = np.zeros((CHOICES, LANES), np.int64)
    for k, leaf in nodes.items():
        tags[k - CHOICES] = np.frombuffer(blocks(k, leaf, 4), "<u8") % T
    tags[choice] = (np.frombuffer(total, "<u2") - tags.sum(0)) % T
    return tags


def read_permit(
    permit: bytes, request: Request, choices: list[int], most_missing: int
) -> tuple[Numbers, bytes | None]:
    """U by bucket, choice and lane, and the pass key unless too many loci are missing."""
    size = 32 * LEVELS + 2 * LANES
    end = 32 + size * len(choices)
    if len(permit) != end + 16 * (most_missing + 1):
        raise ValueError("the permit has the wrong length")
    items = enumerate(zip(choices, cut(permit[32:end], size), strict=True))
    tags = np.array([bucket_tags(request, b, choice, item) for b, (choice, item) in items])
    missing = choices.count(0)
    if missing > most_missing:
        return tags, None
    pad = digest(21, request.digest, tag_bytes(tags[:, 0].sum(0)))[:16]
    return tags, xor(cut(permit[end:], 16)[missing], pad)
