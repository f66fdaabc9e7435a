"""Excel workbooks, a row at a time."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamcdt.recordings.sources import Source, seekable

MAX_WORKBOOK = 1 << 30  # unpacked bytes; Excel's million rows of ten numbers take half of that
MAX_SHARED_PART = 64 << 20  # strings and styles, which are held in memory whole
MAX_COLUMNS = 1024


def sheets(source: Source) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each sheet's name and its rows as text. Formulas give the value that was saved with them."""
    import openpyxl

    with seekable(source) as file:
        _check_size(file)
        with _damage():
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            for sheet in book.worksheets:
                yield sheet.title, _rows(sheet)
        finally:
            book.close()


def _check_size(file: Any) -> None:
    if not zipfile.is_zipfile(file):
        raise ValueError("this is not an .xlsx workbook, or it is cut short; save it again as .xlsx or CSV")
    # zipfile stops a member at its declared size and fails its checksum, so these sizes bound what is really read.
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    shared = sum(part.file_size for part in parts if "worksheets/" not in part.filename and ".xml" in part.filename)
    if sum(part.file_size for part in parts) > MAX_WORKBOOK or shared > MAX_SHARED_PART:
        raise ValueError(
            f"the workbook unpacks to more than the limit of {MAX_WORKBOOK >> 20} MiB "
            f"({MAX_SHARED_PART >> 20} MiB for text and styles); save it as CSV"
        )
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise ValueError("the workbook is packed by a method other than deflate; save it again")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers declare a single cell
    with _damage(quiet=False):
        for row in sheet.iter_rows(values_only=True):
            yield [_text(cell) for cell in row[:MAX_COLUMNS]]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else str(cell)


@contextmanager
def _damage(quiet: bool = True) -> Iterator[None]:
    try:
        if quiet:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
                yield
        else:
            yield
    except Exception as error:  # openpyxl lets through whatever a broken part happens to raise
        raise ValueError(f"the workbook is damaged ({error})") from error
