"""Reads a table of labelled signals: `label,v1,v2,…`, one signal a row."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from streamcdt.errors import UserError
from streamcdt.motion.compiler import Floats
from streamcdt.protocol import check_label

from .folds import Case

MAX_VALUES = 50_000_000  # rows × the longest row
MAX_VALUE = 1e100  # squares must stay finite


def read_signals(path: Path) -> tuple[list[Case], list[Floats]]:
    """The header is optional. If its second column is `subject`, that column says who made each signal."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as text:
            table = csv.reader(text, skipinitialspace=True)
            try:
                rows = list(_parse(table))
            except UnicodeDecodeError as error:
                raise UserError(f"{path}: this is not UTF-8 text; signals are CSV rows of label,v1,v2,…") from error
            except (ValueError, csv.Error) as error:
                raise UserError(f"{path}: line {table.line_num}: {error}") from error
    except OSError as error:
        raise UserError(f"{path}: {error.strerror or error}") from error
    if not rows:
        raise UserError(f"{path}: there are no signals")
    return [case for case, _ in rows], [signal for _, signal in rows]


def _parse(table: Iterable[list[str]]) -> Iterator[tuple[Case, Floats]]:
    first_value, longest = 1, 0
    stripped = ([cell.strip() for cell in cells] for cells in table)
    for place, cells in enumerate(filter(any, stripped)):
        if place == 0 and cells[0].lower() == "file":
            raise ValueError("this is a table of recordings; leave out --signals")
        if place == 0 and cells[0].lower() == "label":
            first_value += [cell.lower() for cell in cells[1:2]] == ["subject"]
            continue
        while not cells[-1]:  # spreadsheets pad short rows
            cells.pop()
        signal = _signal(cells[first_value:])
        longest = max(longest, len(signal))
        if place * longest > MAX_VALUES:
            raise ValueError(f"a table may hold {MAX_VALUES:,} values at most")
        subject = cells[1] if first_value == 2 else ""
        yield Case(check_label(cells[0]), str(place), subject or None), signal


def _signal(cells: list[str]) -> Floats:
    if len(cells) < 2:
        raise ValueError("a row needs a label and two or more values, with commas between them")
    signal = np.empty(len(cells))
    for place, cell in enumerate(cells):
        try:
            signal[place] = float(cell)
        except ValueError:
            signal[place] = np.nan
        if not 0 <= signal[place] <= MAX_VALUE:
            raise ValueError(f"value {place + 1} is {cell[:40]!r}, not a number from 0 to {MAX_VALUE:g}")
    if not signal.any():
        raise ValueError("every value is zero, so the signal has no CDT")
    return signal
