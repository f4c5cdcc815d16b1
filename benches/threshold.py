"""The scheme `threshold`: its speed, and which entries open.

`speed` and `services` need 200 kB of disk for each entry, under TMPDIR. `tables` and `poor` take
allele tables with tabs, a header, the names in the first column, and under each other title but ST
a locus.
"""

import argparse
import tempfile
from pathlib import Path

from experiments import opening, quality, threshold_servers, threshold_speed
from measure import machine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["speed", "services", "plate", "drafts", "cheat", "tables", "poor"]
    parser.add_argument("part", choices=parts)
    parser.add_argument("tables", nargs="*", type=Path)
    parser.add_argument("--entries", type=int, default=100_000, help="for speed and services")
    arguments = parser.parse_args()
    print(f"On {machine()}:\n", flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        match arguments.part:
            case "speed":
                print(threshold_speed.measure(arguments.entries, folder))
            case "services":
                print(threshold_servers.services(arguments.entries, folder))
            case "plate":
                print(threshold_servers.plate(folder))
            case "drafts":
                print(opening.drafts(folder))
            case "cheat":
                print(opening.cheat(folder))
            case "poor":
                print(quality.tables([path.resolve() for path in arguments.tables], folder))
            case _:
                print(opening.tables([path.resolve() for path in arguments.tables], folder))


if __name__ == "__main__":
    main()
