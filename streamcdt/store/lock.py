"""The lock that gives a data folder to one daemon, and the note in it of ids that the database could not take."""

import os
import sys
from pathlib import Path

from streamcdt.errors import UserError

FILE_NAME = "streamcdt.lock"
_DIGITS = 20


class FolderLock:
    """The system releases it when the process ends, however it ends.

    The file holds one number of a fixed width. Overwriting it needs no new block, so that works on a full disk.
    """

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = os.fdopen(os.open(folder / FILE_NAME, os.O_RDWR | os.O_CREAT, 0o644), "r+b", buffering=0)
        except OSError as error:
            raise UserError(f"cannot use the folder {folder}: {error.strerror}. Choose another with --data") from error
        try:
            _lock(self._file.fileno())
        except OSError:
            self._file.close()
            raise UserError(
                f"another streamcdt is using {folder}: stop it, or choose another folder with --data"
            ) from None
        text = self._file.read(_DIGITS).strip()
        self.reserved_id = int(text) if text.isdigit() else 0
        self.reserve(self.reserved_id)

    def reserve(self, id: int) -> bool:
        """Note that ids up to `id` are taken. Returns whether the note is on disk."""
        self.reserved_id = id
        try:
            self._file.seek(0)
            self._file.write(b"%0*d" % (_DIGITS, id))
            os.fsync(self._file.fileno())
        except OSError:
            return False
        return True

    def close(self) -> None:
        self._file.close()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
