"""The file in which `watch --cursor` keeps its position."""

import json
from pathlib import Path
from typing import NamedTuple

from streamcdt.errors import UserError

FORMAT, VERSION = "streamcdt-cursor", 1
_MAX_BYTES = 4096


class Position(NamedTuple):
    id: int | None = None
    store: str | None = None


def read_position(path: Path) -> Position:
    """An empty position if there is no file. One that is not a cursor is refused, so that it is never overwritten."""
    try:
        with path.open("rb") as file:
            saved = json.loads(file.read(_MAX_BYTES))
    except FileNotFoundError:
        return Position()
    except OSError as error:
        raise UserError(f"cannot read the cursor {path}: {error.strerror}") from error
    except (ValueError, RecursionError):
        saved = None
    if isinstance(saved, dict) and saved.get("format") == FORMAT:
        if (version := saved.get("version")) != VERSION:
            raise UserError(f"{path} has version {version!r}, and this release reads {VERSION}: upgrade streamcdt")
        id, store = saved.get("id"), saved.get("store")
        if (id is None or (type(id) is int and id >= 0)) and isinstance(store, str | None):
            return Position(id, store)
    raise UserError(f"{path} is not a cursor that `streamcdt watch` wrote: remove it, or give --cursor another file")


def write_position(path: Path, position: Position) -> None:
    """Replace the file in one step, so that a kill leaves the old position or the new one."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.new")
    try:
        draft.write_text(json.dumps({"format": FORMAT, "version": VERSION, **position._asdict()}) + "\n")
        draft.replace(target)
    except OSError as error:
        raise UserError(f"cannot write the cursor {path}: {error.strerror}") from error
