"""Writes live samples as one `t,x,y,z` file a sensor, with one file open at a time."""

import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from streamcdt.errors import UserError

MAX_SENSORS = 100_000
_MAX_STEM_BYTES = 100
_RESERVED = re.compile(r"labels|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # our table, and Windows' devices


class SensorFiles:
    """New files in `folder`, each named by `prefix` and its sensor. The methods raise OSError."""

    def __init__(self, folder: Path, prefix: str | None = None) -> None:
        self.folder = folder
        self.paths: dict[str, Path] = {}
        self.samples: dict[str, int] = {}
        self._prefix = prefix
        self._numbers: dict[str, int] = {}
        # Folded, so that the folder can be copied to a disk that ignores case.
        self._taken = {_folded(entry.name) for entry in folder.iterdir()}

    def write(self, sensor: str, t: Sequence[float], xyz: Sequence[Sequence[float]]) -> None:
        # Nine digits give any float32 back exactly.
        rows = "".join([f"{at!r},{x:.9g},{y:.9g},{z:.9g}\n" for at, (x, y, z) in zip(t, xyz, strict=True)]).encode()
        if sensor in self.paths:
            append_whole(self.paths[sensor], rows)
        else:
            self.paths[sensor] = self._create(sensor, b"t,x,y,z\n" + rows)
        self.samples[sensor] = self.samples.get(sensor, 0) + len(t)

    def _create(self, sensor: str, content: bytes) -> Path:
        if len(self.paths) >= MAX_SENSORS:
            raise UserError(f"a recording takes {MAX_SENSORS:,} sensors at most; choose some with --sensor")
        stem = f"{safe_stem(self._prefix)}-{safe_stem(sensor)}" if self._prefix else safe_stem(sensor)
        while True:
            number = self._numbers[_folded(stem)] = self._numbers.get(_folded(stem), 0) + 1
            path = self.folder / (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv")
            if _folded(path.name) not in self._taken:
                self._taken.add(_folded(path.name))
                with suppress(FileExistsError):
                    create_whole(path, content)
                    return path


def safe_stem(name: str) -> str:
    """A file's stem that no system, shell or spreadsheet takes for anything else.

    >>> [safe_stem(name) for name in ("lab/arm 2", "../..", "-rf", "Labels", "téléphone")]
    ['lab_arm_2', 'sensor', 'rf', 'Labels_', 'téléphone']
    """
    stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name)).strip("_-")
    stem = stem.encode()[:_MAX_STEM_BYTES].decode(errors="ignore") or "sensor"
    return f"{stem}_" if _RESERVED.fullmatch(stem) else stem


def create_whole(path: Path, content: bytes) -> None:
    """Make a file with all of `content`, or none. Raises FileExistsError rather than replace one."""
    path.touch(exist_ok=False)
    try:
        append_whole(path, content)
    except OSError:
        path.unlink(missing_ok=True)
        raise


def append_whole(path: Path, content: bytes) -> None:
    """Append all of `content` or none, so that a full disk leaves no half row to be read as a wrong number."""
    with open(path, "ab", buffering=0, opener=lambda name, flags: os.open(name, flags & ~os.O_CREAT)) as file:
        size, rest = file.tell(), memoryview(content)
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            with suppress(OSError):
                file.truncate(size)
            raise OSError(error.errno, error.strerror, str(path)) from error


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
