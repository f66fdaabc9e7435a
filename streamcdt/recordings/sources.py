"""Where the bytes come from: files, pipes, gzip, zip archives and folders, each within a limit."""

import gzip
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from streamcdt.errors import UserError

MAX_UNPACKED = 16 << 30  # bytes read out of one archive; a day of every sensor of a phone at 100 Hz is about 8 GiB
MAX_MEMBERS = 10_000
HEAD_BYTES = 1 << 16


class Source:
    """A stream whose first bytes, `head`, can be looked at before it is read, even when it is a pipe."""

    def __init__(self, stream: IO[bytes] | io.BufferedIOBase, count: Callable[[int], None] | None = None) -> None:
        self.file, self._count = stream, count
        self.head = self._unread = self._take(HEAD_BYTES)

    def read(self, size: int = HEAD_BYTES) -> bytes:
        taken, self._unread = self._unread[:size], self._unread[size:]
        return taken + self._take(size - len(taken)) if len(taken) < size else taken

    def _take(self, size: int) -> bytes:
        data = self.file.read(size)
        if self._count and data:
            self._count(len(data))
        return data


Members = dict[str, Callable[[], Any]]  # name → opens that member as a context manager that gives a Source


class Unpacked:
    """Counts what really comes out of an archive, since the sizes that it declares need not be true."""

    def __init__(self) -> None:
        self._total = 0

    def __call__(self, size: int) -> None:
        self._total += size
        if self._total > MAX_UNPACKED:
            raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED / 2**30:g} GiB; unpack it first")


@contextmanager
def user_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever a bad file raises into a UserError that starts with its path."""
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise UserError(f"{path}: the gzip or zip data is damaged or cut short ({error})") from error
    except NotImplementedError as error:
        raise UserError(f"{path}: the zip is damaged, or of a kind that must be unpacked first ({error})") from error
    except OSError as error:
        raise UserError(f"{path}: {error.strerror or error}") from error
    except (ValueError, UserError) as error:
        raise UserError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


@contextmanager
def opened(path: str | os.PathLike[str], count: Callable[[int], None] | None = None) -> Iterator[Source]:
    with Path(path).open("rb") as file:
        yield Source(file, count)


def gunzipped(source: Source, unpacked: Unpacked) -> Source:
    """The source itself, unless it is gzip."""
    if not source.head.startswith(b"\x1f\x8b"):
        return source
    return Source(gzip.GzipFile(fileobj=source, mode="rb"), unpacked)  # type: ignore[call-overload]


@contextmanager
def seekable(source: Source) -> Iterator[Any]:
    """The source from its start, by way of a temporary file where it is a pipe or is itself packed."""
    if isinstance(source.file, io.BufferedReader) and source.file.seekable():
        source.file.seek(0)
        yield source.file
        return
    with tempfile.TemporaryFile() as copy:
        unpacked = Unpacked()
        while block := source.read(1 << 20):
            unpacked(len(block))
            copy.write(block)
        copy.seek(0)
        yield copy


def zip_members(archive: zipfile.ZipFile, unpacked: Unpacked, count: Callable[[int], None]) -> Members:
    @contextmanager
    def open_member(member: zipfile.ZipInfo) -> Iterator[Source]:
        def both(size: int) -> None:
            unpacked(size)
            count(size * member.compress_size // max(member.file_size, 1))

        if member.flag_bits & 1:
            raise ValueError("the archive has a password; unpack it first")
        # Python unpacks the other methods a whole block at a time, however much that comes to.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("the archive is packed by a method other than deflate; unpack it first")
        with archive.open(member) as stream:
            yield Source(stream, both)

    files = [member for member in archive.infolist() if not member.is_dir()]
    return _visible({member.filename.replace("\\", "/"): partial(open_member, member) for member in files})


def folder_members(folder: Path, count: Callable[[int], None]) -> Members:
    return _visible({file.relative_to(folder).as_posix(): partial(opened, file, count) for file in _files(folder)})


def size_on_disk(path: str | os.PathLike[str]) -> int:
    """The total that `read_chunks` reports to `progress`: a file's or a folder's bytes. 0 for a pipe or no file."""
    try:
        return sum(file.stat().st_size for file in (_files(Path(path)) if Path(path).is_dir() else [Path(path)]))
    except OSError:
        return 0


def _files(folder: Path) -> list[Path]:
    return sorted(file for file in islice(folder.rglob("*"), 2 * MAX_MEMBERS) if file.is_file())


def _visible(members: Members) -> Members:
    if len(members) > MAX_MEMBERS:
        raise ValueError(f"it holds more than {MAX_MEMBERS:,} files")
    return {
        name: member
        for name, member in members.items()
        if not any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(name).parts)
    }
