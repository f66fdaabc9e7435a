"""Sensor names for files, the same in `replay` and `classify`."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from streamcdt.cli.output import printable
from streamcdt.protocol import MAX_NAME_BYTES

_ROOM_FOR_NUMBER = 10


def sensor_names(files: Sequence[str]) -> list[str]:
    """Name each file by its stem; where stems clash add the folder, and then a number.

    >>> sensor_names(["a/walk.csv.gz", "b/walk.csv", "fall.csv", "b/walk.csv"])
    ['a/walk', 'b/walk', 'fall', 'b/walk-2']
    """
    stems = [
        re.sub(r"(\.(csv|tsv|txt|jsonl?|xlsx|npy|zip))?(\.gz)?$", "", Path(file).name, flags=re.IGNORECASE) or "file"
        for file in files
    ]
    uses = Counter(stems)
    names: dict[str, None] = {}
    for file, stem in zip(files, stems, strict=True):
        folder = Path(file).parent.name
        wanted = printable(f"{folder}/{stem}" if uses[stem] > 1 and folder else stem)
        name = wanted = wanted.encode()[_ROOM_FOR_NUMBER - MAX_NAME_BYTES :].decode(errors="ignore")
        number = 1
        while name in names:
            number += 1
            name = f"{wanted}-{number}"
        names[name] = None
    return list(names)
