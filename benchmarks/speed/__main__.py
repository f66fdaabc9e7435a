"""Measures speed and memory, and prints Markdown tables. Needs Linux, for /proc."""

import argparse
import os
import platform
from importlib import import_module

PARTS = ("cost", "latency", "memory", "learning", "shapes", "overload", "pages", "library", "startup")


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part alone; may be repeated")
    parser.add_argument("--seconds", type=float, help="the length of each load, in place of the part's own")
    parser.add_argument(
        "--peer-python", action="append", default=[], help="another Python in which to look for peers; may be repeated"
    )
    options = parser.parse_args()
    if options.seconds is not None and not 1 <= options.seconds <= 3600:
        parser.error("--seconds should be from 1 to 3600")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in options.only or PARTS:
        print(f"\n## {part.capitalize()}\n", flush=True)
        print(import_module(f"{__package__}.{part}").report(options), flush=True)


if __name__ == "__main__":
    main()
