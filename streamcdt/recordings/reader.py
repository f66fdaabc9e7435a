"""Reads `t,x,y,z` CSV, plain or gzipped, in bounded memory."""

import gzip
import io
import logging
import os
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from streamcdt.errors import UserError
from streamcdt.protocol import MAX_ACCELERATION, MAX_TIME
from streamcdt.recordings.hints import Hints
from streamcdt.recordings.recording import Recording as Recording

CHUNK_ROWS = 16_384
MAX_LINE_LENGTH = 4096
_COLUMNS = ("t", "x", "y", "z")


def read_recording(path: str | os.PathLike[str], *, hints: Hints = Hints()) -> Recording:
    """Read a whole file. Raises UserError, with the file, the line and the cause."""
    chunks = list(read_chunks(path))
    return Recording(np.concatenate([c.t for c in chunks]), np.concatenate([c.xyz for c in chunks]))


def read_chunks(path: str | os.PathLike[str], progress: Callable[[int], None] | None = None, *, hints: Hints = Hints()) -> Iterator[Recording]:
    """Read a file in pieces of 1 to CHUNK_ROWS samples. `progress` is given the bytes on disk that each one took."""
    try:
        with Path(path).open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            with io.TextIOWrapper(stream, encoding="utf-8-sig") as text:
                reported = 0
                for chunk in _parse(text, path):
                    if progress and raw.seekable():
                        progress(raw.tell() - reported)
                        reported = raw.tell()
                    yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise UserError(f"{path}: the gzip data is damaged or cut short ({error})") from error
    except OSError as error:
        raise UserError(f"{path}: {error.strerror or error}") from error
    except UnicodeDecodeError as error:
        raise UserError(f"{path}: this is not UTF-8 text; a recording is CSV with the columns t,x,y,z") from error
    except ValueError as error:
        raise UserError(f"{path}: {error}") from error


def _parse(text: TextIO, path: str | os.PathLike[str]) -> Iterator[Recording]:
    lines = _numbered_lines(text)
    number, header = next(lines, (0, ""))
    if not header:
        raise ValueError("the file is empty")
    names = [name.strip().strip('"').lower() for name in header.split(",")]
    if any(names.count(name) != 1 for name in _COLUMNS):
        raise ValueError(f"line {number}: the header must name t, x, y and z once each, not {header.strip()[:60]!r}")
    columns = [names.index(name) for name in _COLUMNS]

    empty, skipped = True, 0
    while rows := list(islice(lines, CHUNK_ROWS)):
        try:
            table = _to_table([line for _, line in rows], columns, len(names))
        except ValueError as error:
            raise ValueError(_first_fault(rows, columns, len(names)) or error) from error
        # Real sensors glitch, and one wild reading must not cost the rest of a recording.
        table = table[(np.abs(table[:, 1:]) <= MAX_ACCELERATION).all(1)]
        skipped += len(rows) - len(table)
        if len(table):
            empty = False
            yield Recording(table[:, 0].copy(), table[:, 1:].astype(np.float32, order="C"))
    if skipped:
        logging.getLogger("streamcdt").warning("%s: rows skipped for NaN or an impossible value: %d", path, skipped)
    if empty:
        raise ValueError("the file has a header but no samples")


def _numbered_lines(text: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(partial(text.readline, MAX_LINE_LENGTH + 1), ""), start=1):
        if len(line) > MAX_LINE_LENGTH:
            raise ValueError(f"line {number}: longer than {MAX_LINE_LENGTH} characters")
        if not line.isspace():
            yield number, line


def _to_table(lines: list[str], columns: list[int], width: int) -> NDArray[np.float64]:
    # Without this, decimal commas would shift the columns and still parse.
    if any(line.count(",") != width - 1 for line in lines):
        raise ValueError("the rows differ in length")
    table = np.loadtxt(lines, delimiter=",", usecols=columns, ndmin=2, comments=None, quotechar='"')
    if not (np.abs(table[:, 0]) <= MAX_TIME).all():
        raise ValueError("a value is out of range")
    return table


def _first_fault(rows: list[tuple[int, str]], columns: list[int], width: int) -> str | None:
    for number, line in rows:
        cells = [cell.strip().strip('"') for cell in line.split(",")]
        if len(cells) != width:
            return f"line {number}: {len(cells)} values, but the header has {width} columns"
        for name, column in zip(_COLUMNS, columns, strict=True):
            where = f"line {number}: {name} is {cells[column][:40]!r}"
            try:
                value = float(cells[column])
            except ValueError:
                return f"{where}, which is not a number"
            if name == "t" and not abs(value) <= MAX_TIME:
                return f"{where}, which is not finite, or too large for a time in seconds"
    return None
