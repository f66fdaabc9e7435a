"""Reads LABELS.csv: `file,label,start,end,subject`, of which the first two are required."""

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from streamcdt.errors import UserError
from streamcdt.protocol import check_label
from streamcdt.recordings.reader import read_recording
from streamcdt.recordings.resampled import undo_resampling

if TYPE_CHECKING:
    from streamcdt.learning import LabelledRecording

# What a spreadsheet would run, or what would look like such a cell once it is escaped.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


@dataclass(frozen=True, slots=True)
class LabelRow:
    """A labelled span, on the file's own times. Without `start` and `end` it is the whole file."""

    file: Path
    label: str
    start: float | None = None
    end: float | None = None
    subject: str | None = None
    resampled: bool = False  # the file holds an episode's own 50 Hz samples


def as_text(cell: str) -> str:
    """A cell that a spreadsheet shows instead of running. `read_labels` undoes this."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def read_labels(path: str | os.PathLike[str]) -> list[LabelRow]:
    """Read a labels table, whose files are relative to it. Raises UserError, with the line and the cause."""
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as text:
            table = csv.reader(text, skipinitialspace=True)
            try:
                rows = list(_parse(table, Path(path).parent))
            except UnicodeDecodeError as error:
                raise UserError(
                    f"{path}: this is not UTF-8 text; labels are CSV with the columns file,label"
                ) from error
            except (ValueError, csv.Error) as error:
                raise UserError(f"{path}: line {table.line_num}: {error}") from error
    except OSError as error:
        raise UserError(f"{path}: {error.strerror or error}") from error
    if not rows:
        raise UserError(f"{path}: there are no labelled rows")
    return rows


def labelled_recordings(
    rows: Iterable[LabelRow], progress: Callable[[int], None] | None = None
) -> Iterator["LabelledRecording"]:
    """Read each file once, when its turn comes. `progress` is given the number of rows that each file settled."""
    from streamcdt.learning import LabelledRecording, Span

    by_file: dict[Path, list[LabelRow]] = {}
    for row in rows:
        by_file.setdefault(row.file, []).append(row)
    for file, its_rows in by_file.items():
        recording = read_recording(file)
        if any(row.resampled for row in its_rows):
            recording = undo_resampling(recording)
        # A file that several people share comes once for each, so that a split by subject stays true.
        for subject in dict.fromkeys(row.subject for row in its_rows):
            spans = tuple(Span(row.label, row.start, row.end) for row in its_rows if row.subject == subject)
            yield LabelledRecording(str(file), recording.t, recording.xyz, spans, subject)
        if progress:
            progress(len(its_rows))


def _parse(table: Iterable[list[str]], folder: Path) -> Iterator[LabelRow]:
    header: list[str] = []
    for raw_cells in table:
        cells = [cell.strip() for cell in raw_cells]
        if not any(cells):
            continue
        if not header:
            header = [cell.lower() for cell in cells]
            if not {"file", "label"} <= set(header):
                raise ValueError(f"the header must name the columns file and label, not {','.join(cells)[:60]!r}")
        elif any(cells[len(header) :]):
            raise ValueError(f"{len(cells)} values, but the header has {len(header)} columns")
        else:
            yield _to_row(dict(zip(header, cells, strict=False)), folder)


def _to_row(cells: dict[str, str], folder: Path) -> LabelRow:
    if not cells.get("file"):
        raise ValueError("the file's name is empty")
    start, end = _seconds(cells, "start"), _seconds(cells, "end")
    if start is not None and end is not None and end <= start:
        raise ValueError(f"end ({end}) is not after start ({start})")
    label = cells.get("label", "")
    label = check_label(label.removeprefix("'") if _FORMULA.match(label) else label)
    resampled = cells.get("resampled", "").lower() == "yes"
    return LabelRow(folder / cells["file"], label, start, end, cells.get("subject") or None, resampled)


def _seconds(cells: dict[str, str], column: str) -> float | None:
    if not cells.get(column):
        return None
    try:
        seconds = float(cells[column])
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise ValueError(f"{column} is {cells[column][:40]!r}, which is not a time in seconds")
    return seconds
