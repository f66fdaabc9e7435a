"""Measures the daemon on Ray, and prints Markdown tables. Needs Linux, and runs in a network namespace of its own."""

import argparse
import os
import socket
import sys
from importlib import import_module

PARTS = ("cost", "ceilings")
_ISOLATED = ["unshare", "--user", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part alone; may be repeated")
    parser.add_argument("--seconds", type=float, default=15, help="the length of each load")
    parser.add_argument("--runs", type=int, default=5, help="of each load, whose median is given")
    options = parser.parse_args()
    if "STREAMCDT_BENCHMARK_ISOLATED" not in os.environ:
        environment = {**os.environ, "STREAMCDT_BENCHMARK_ISOLATED": "1"}
        os.execvpe("unshare", [*_ISOLATED, sys.executable, "-m", __package__, *sys.argv[1:]], environment)
    if any(name.startswith(("eth", "en", "wl")) for _, name in socket.if_nameindex()):
        sys.exit("This must run with no network but loopback.")
    for part in options.only or PARTS:
        print(f"\n## {part.capitalize()}\n", flush=True)
        print(import_module(f"{__package__}.{part}").report(options), flush=True)


if __name__ == "__main__":
    main()
