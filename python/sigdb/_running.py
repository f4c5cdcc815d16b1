"""Waiting for a call, which runs on a thread of its own and never takes the GIL.

Meanwhile the caller's thread shows progress, gives notices as warnings, and hears Ctrl-C.
"""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from types import FrameType
from typing import Any, TypeAlias, TypeVar

from ._errors import Error, Notice, error_of
from ._native import start

Progress: TypeAlias = bool | Callable[[str, float], object] | None
T = TypeVar("T")

_TICK = 0.1
_QUIET_AT_FIRST = 0.5
# The process in which the library has started its threads.
_home: int | None = None


def whole(value: Any, failures: list[Error]) -> Any:
    """The value of a call that did all its work."""
    if failures:
        raise failures[0]
    return value


def run(
    name: str,
    progress: Progress,
    arguments: dict[str, Any],
    conclude: Callable[[Any, list[Error]], T] = whole,
) -> T:
    """Runs one of the native calls. Only a public function may call this, for warnings' sake."""
    _check_process()
    line, caller = _Line(progress), sys._getframe(2)
    held: list[Exception] = []
    running = start(name, arguments)
    try:
        ended = False
        while not ended:
            ended = running.wait(_TICK)
            for kind, message in running.notices():
                line.clear()
                try:
                    _warn(kind, message, caller)
                except Exception as error:
                    # Notices depend on the sample and on its scores. If one stopped the work, the
                    # owner would see that, and learn of the sample.
                    held.append(error)
            if step := running.step():
                (progress if callable(progress) else line.show)(*step)
    except BaseException:
        # The work removes its temporary files as it ends. A second Ctrl-C doesn't wait for that.
        running.stop()
        while not running.wait(_TICK):
            pass
        raise
    finally:
        line.clear()

    # Each is the cause of the one before, so that a traceback shows them all.
    for first, second in pairwise(held):
        first.__cause__ = second
    value, failures = running.take()
    try:
        concluded = conclude(value, [error_of(*failure) for failure in failures])
    except Error as error:
        raise error from next(iter(held), None)
    if held:
        vars(held[0])["value"] = concluded
        raise held[0]
    return concluded


def _warn(kind: str, message: str, caller: FrameType) -> None:
    """As `warnings.warn`, which would show a notice only once however many calls gave it."""
    notice = Notice(message)
    notice.kind = kind
    place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "")
    warnings.warn_explicit(notice, Notice, *place)


def _check_process() -> None:
    """A forked child lacks the threads that it would wait for."""
    global _home
    _home = _home or os.getpid()
    if _home != os.getpid():
        raise RuntimeError(
            "sigdb can't run in a process that was forked after it had run; give one call all the "
            'samples, or use threads, or multiprocessing.get_context("spawn")'
        )


class _Line:
    """Progress on standard error: by default, only in a terminal or a notebook."""

    def __init__(self, progress: Progress) -> None:
        self._shown, self._from = "", time.monotonic()
        self._is_on = progress is True
        if progress is None:
            self._from += _QUIET_AT_FIRST
            with suppress(AttributeError, ValueError):
                self._is_on = "ipykernel" in sys.modules or sys.stderr.isatty()

    def show(self, step: str, share: float) -> None:
        if self._is_on and time.monotonic() >= self._from:
            self._write(f"{step} [{'=' * round(30 * share):30}] {share:4.0%}")

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if text != self._shown:
            # A closed stream is no reason to lose the work.
            with suppress(AttributeError, OSError, ValueError):
                sys.stderr.write(f"\r{text:{len(self._shown)}}" + ("" if text else "\r"))
                sys.stderr.flush()
            self._shown = text
