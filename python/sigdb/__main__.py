"""The `sigdb` command. It is in the same native library as the module, so a wheel has it once."""

import os
import signal
import sys

from ._native import command


def main() -> int:
    """Runs the command as though it were a program of its own, and gives its exit code."""
    # Python's handler only sets a flag, which nothing would look at.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # If a standard stream is closed, the first file to be opened would take its place.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)
    return command(["sigdb", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
