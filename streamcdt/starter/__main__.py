"""Rebuild the starter model in place: `python -m streamcdt.starter DATA`."""

import argparse
from itertools import chain
from pathlib import Path

from rich.progress import track

from streamcdt.errors import UserError

from .fit import fit_foundation
from .lessons import FOLDERS, recorded_lessons, simulated_lessons


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m streamcdt.starter", description="Rebuild the starter model.")
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(FOLDERS)}")
    try:
        lessons = list(track(chain(recorded_lessons(parser.parse_args().data), simulated_lessons()), "Cutting"))
    except UserError as error:
        raise SystemExit(str(error)) from None
    foundation = fit_foundation(lessons)
    target = Path(__file__).with_name("starter.npz")
    target.write_bytes(foundation.to_bytes())
    for (label, kind), count in foundation.moments.counts.items():
        print(f"{label:6} {kind:14} {count:5.0f}")
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
