"""What the commands that read many recordings have in common."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

# Strings rather than paths, so that output names a file exactly as it was given.
Files = Annotated[list[str], typer.Argument(metavar="FILE", help="t,x,y,z CSV, plain or gzipped.")]


def total_bytes(files: Iterable[str]) -> int:
    total = 0
    for file in files:
        try:
            total += Path(file).stat().st_size
        except OSError:
            continue  # the reader reports it
    return total
