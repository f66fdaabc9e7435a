"""Bytes into rows of numbers."""

import math
import re

MAX_LINE_BYTES = 1024

Row = list[float]

_LINE_END = re.compile(rb"[\r\n]")


class Splitter:
    def __init__(self) -> None:
        self._rest = b""

    def lines(self, data: bytes) -> list[str]:
        """The lines that `data` completes, without empty ones. One that is too long is cut, and is then no row."""
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: MAX_LINE_BYTES + 1]
        cut = (line if len(line) <= MAX_LINE_BYTES else line[:40] + b"... (too long)" for line in lines)
        return [text for line in cut if (text := line.decode(errors="replace").strip("\ufeff\0 \t"))]


def fields(line: str) -> list[str]:
    """
    >>> fields("1, 2, 3,"), fields("1 2  3"), fields("0,5;1;2")
    (['1', ' 2', ' 3'], ['1', '2', '3'], ['0.5', '1', '2'])
    """
    for separator in ";\t":
        if separator in line and f",{separator}" not in line:
            return line.rstrip(separator).replace(",", ".").split(separator)
    return line.rstrip(",").split(",") if "," in line else line.split()


def numbers(line: str) -> Row | None:
    """None unless the line is three or more finite numbers."""
    try:
        row = list(map(float, fields(line)))
    except ValueError:
        return None
    return row if len(row) >= 3 and math.isfinite(sum(row)) else None
