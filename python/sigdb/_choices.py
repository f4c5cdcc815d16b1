"""The words that keywords take, for type checkers. The native library checks them when it runs."""

from typing import Literal, TypeAlias

Preset: TypeAlias = Literal["auto", "paper", "outbreak"]
Scheme: TypeAlias = Literal["paillier", "bfv", "lwe"]
Split: TypeAlias = Literal["file", "record"]
