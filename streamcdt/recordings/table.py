"""What every format is reduced to before its columns are given a meaning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

# What cannot be read is NaN in a float column, NO_INTEGER in an integer one, and empty in a text one.
Kind = Literal["float", "integer", "text"]
Column = NDArray[Any]
NO_INTEGER = np.iinfo(np.int64).min
TEXT_BYTES = 64
PREVIEW_ROWS = 1000


@dataclass(slots=True)
class Skipped:
    count: int = 0
    cause: str = ""  # of the first

    def add(self, count: int, cause: str) -> None:
        self.count += count
        self.cause = self.cause or (cause if count else "")


class Table(Protocol):
    names: list[str] | None
    width: int
    skipped: Skipped

    def kind(self, column: int) -> Kind:
        """How the column is best read. Only whole numbers that a float would round are `integer`."""

    def preview(self, column: int) -> Column:
        """The column's first rows, as floats, or as bytes if it is text."""

    def read(self, columns: Sequence[tuple[int, Kind]]) -> Iterator[list[Column]]:
        """The whole of these columns, in pieces. Can be called once."""
