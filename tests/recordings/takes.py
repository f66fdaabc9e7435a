"""One made-up drop, and ways to write it."""

import io
import struct
import zipfile

import numpy as np

from streamcdt.protocol import GRAVITY

T = np.arange(300) / 100
LINEAR = np.random.default_rng(0).normal(0, 0.05, (300, 3)).round(3)
DOWN = np.array([0.6, -1.2, 9.7])
LINEAR[150:190] -= DOWN
LINEAR[190:193] += [20, -30, 120]
XYZ = (LINEAR + DOWN).round(3)
G = XYZ / GRAVITY
SPIN = np.random.default_rng(1).normal(0, 0.3, (300, 3))
FIELD = SPIN + np.array([20, -5, 40])
NS = 1_700_000_000_123_456_789 + np.arange(300) * 10_000_000


def table(header, *columns, separator=","):
    parts = [part for column in columns for part in (column.T if np.ndim(column) == 2 else [column])]
    rows = [
        [f"{cell:.6f}" if isinstance(cell, float) else str(cell) for cell in row] for row in zip(*parts, strict=True)
    ]
    lines = [header.split(",")] * bool(header) + rows
    return "".join(separator.join(line) + "\n" for line in lines)


def stamps(pattern, start="2024-03-31T23:59:58.500"):
    moments = np.datetime64(start) + np.arange(300) * np.timedelta64(10, "ms")
    return [moment.strftime(pattern.replace("%f", f"{moment.microsecond // 1000:03}")) for moment in moments.tolist()]


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def npy(array):
    np.save(packed := io.BytesIO(), array)
    return packed.getvalue()


def xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def xls(rows):
    """A one-sheet workbook of Excel 97: BIFF8 records in a compound file."""

    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<4H8x", 0x600, kind, 0, 1997))

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<4HB", row, column, 0, len(value), 0) + value.encode("latin-1"))
        return record(0x203, struct.pack("<3Hd", row, column, 0, value))

    def entry(name, kind, child, start, size):
        fields = (name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size)
        return struct.pack("<64sHBB3i36x2i4x", *fields)

    stream = begin(5) + record(0x85, struct.pack("<iHBB", 44, 0, 8, 0) + b"Raw Data") + record(0xA) + begin(0x10)
    stream += b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)) + record(0xA)
    sectors = len(stream) // 512 + 1
    header = struct.pack(
        "<8s16x5H10x2i4x6i", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack(f"<{sectors + 2}i", -3, -2, *range(3, sectors + 2), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return (
        header.ljust(512, b"\xff")
        + chain.ljust(512, b"\xff")
        + folder.ljust(512, b"\0")
        + stream.ljust(512 * sectors, b"\0")
    )
