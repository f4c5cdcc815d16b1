"""The same search with other Paillier libraries, on all cores.

Each does the job as the paper does: encrypt every slot, add one ciphertext for each set slot of
each entry, decrypt one sum per entry. Only a sample is run, and its time is scaled. The sums are
taken over the sampled ciphertexts, which suits the cache better than the whole query would.
"""

import functools
import multiprocessing
import operator
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import phe
from heu import numpy as hnp
from heu import phe as heu_phe
from measure import CORES

KEY_BITS = 2048
T = TypeVar("T")


@dataclass(frozen=True)
class Phases:
    """Seconds by the wall clock."""

    keygen: float
    encrypt: float
    compare: float
    decrypt: float

    @property
    def total(self) -> float:
        return self.keygen + self.encrypt + self.compare + self.decrypt


class Sample:
    """A share of the job's slots and entries."""

    def __init__(self, bits: Sequence[int], entries: Sequence[Sequence[int]], share: float):
        self.bits = list(bits[: max(1, round(share * len(bits)))])
        chosen = entries[: max(CORES, round(share * len(entries)) // CORES * CORES)]
        self.entries = [[slot % len(self.bits) for slot in entry] for entry in chosen]
        self.per_slot = len(bits) / len(self.bits)
        self.per_addition = sum(map(len, entries)) / sum(map(len, chosen))
        self.per_entry = len(entries) / len(chosen)

    def scaled(self, sampled: Phases, sums: list[int]) -> Phases:
        if sums != [sum(self.bits[slot] for slot in entry) for entry in self.entries]:
            raise SystemExit("a peer's sums are wrong")
        return Phases(
            sampled.keygen,
            sampled.encrypt * self.per_slot,
            sampled.compare * self.per_addition,
            sampled.decrypt * self.per_entry,
        )


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def timed_keygen(generate: Callable[[], T]) -> tuple[float, T]:
    """Finding primes is luck, so this is a median."""
    runs = [timed(generate) for _ in range(5)]
    return statistics.median(seconds for seconds, _ in runs), runs[0][1]


def heu(sample: Sample) -> Phases:
    """HEU's ZPaillier through its array interface, whose loops and threads are in C++."""
    keygen, kit = timed_keygen(lambda: hnp.setup(heu_phe.SchemaType.ZPaillier, KEY_BITS))
    bits = kit.array(np.array(sample.bits))
    encrypt, query = timed(lambda: kit.encryptor().encrypt(bits))
    compare, sums = timed(lambda: kit.evaluator().batch_select_sum(query, sample.entries))
    decrypt, plain = timed(lambda: kit.decryptor().decrypt(sums))
    values = [int(plain[index]) for index in range(len(sample.entries))]
    return sample.scaled(Phases(keygen, encrypt, compare, decrypt), values)


_forked: dict[str, Any] = {}


def _call_forked(item: object) -> Any:
    return _forked["work"](item)


def _on_all_cores(work: Callable[[Any], T], items: Sequence[Any]) -> tuple[float, list[T]]:
    _forked["work"] = work
    with multiprocessing.get_context("fork").Pool(CORES) as pool:
        return timed(lambda: pool.map(_call_forked, items))


def python_paillier(sample: Sample) -> Phases:
    """python-paillier on gmpy2, with a process for each core."""
    keygen, (public, private) = timed_keygen(
        lambda: phe.generate_paillier_keypair(n_length=KEY_BITS)
    )
    encrypt, query = _on_all_cores(public.encrypt, sample.bits)
    compare, sums = _on_all_cores(
        lambda entry: functools.reduce(operator.add, (query[slot] for slot in entry)),
        sample.entries,
    )
    decrypt, values = _on_all_cores(private.decrypt, sums)
    return sample.scaled(Phases(keygen, encrypt, compare, decrypt), values)
