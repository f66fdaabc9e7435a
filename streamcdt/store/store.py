"""Reading and writing the database."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcdt.events import SAMPLE_RATE, Episode
from streamcdt.reliable.outputs import Checkpoint, Snapshot

from .schema import open_database

FILE_NAME = "streamcdt.db"
_ROWS_A_STATEMENT = 1000
_EPISODES = """
    SELECT 'episode' AS kind, episodes.*, labels.label AS user_label
    FROM episodes LEFT JOIN labels ON labels.episode = episodes.id
"""


@dataclass(frozen=True, slots=True)
class Labelled:
    """An episode's samples with the label that a user gave it."""

    samples: NDArray[np.float32]
    label: str


class Numbered(NamedTuple):
    id: int
    time: float
    episode: Episode


class Store:
    """The database in `folder`. Every method blocks and is thread-safe, and a write is on disk when it returns.

    Reads have a connection of their own, so they never wait for a commit.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._writer, self._writing = open_database(self.path), threading.Lock()
        self._reader, self._reading = open_database(self.path), threading.Lock()
        self.identity: str = self._read("SELECT identity FROM about")[0]["identity"]

    def close(self) -> None:
        with self._writing, self._reading:
            self._reader.close()
            self._writer.close()

    def add(self, episodes: Sequence[Numbered], checkpoints: Mapping[str, Checkpoint | None]) -> None:
        """Store `episodes`, and replace or (with None) delete sensors' checkpoints, in one transaction."""
        with self._writing, self._writer:
            self._insert(
                "INSERT INTO episodes",
                [
                    (id, e.sensor, e.start, e.end, e.label, e.confidence, json.dumps(e.scores), time, e.model)
                    for id, time, e in episodes
                ],
            )
            samples = [(id, SAMPLE_RATE, e.samples.astype("<f4").tobytes()) for id, _, e in episodes]
            self._insert("INSERT INTO samples", samples)
            self._insert("REPLACE INTO checkpoints", [(*c[:3], *c.snapshot) for c in checkpoints.values() if c])
            forgotten = [(sensor,) for sensor, checkpoint in checkpoints.items() if checkpoint is None]
            self._writer.executemany("DELETE FROM checkpoints WHERE sensor = ?", forgotten)

    def checkpoints(self) -> list[Checkpoint]:
        """Reliable sensors' last checkpoints, oldest first."""
        rows = self._read("SELECT * FROM checkpoints ORDER BY rowid")
        return [Checkpoint(sensor, run, next_seq, Snapshot(*snapshot)) for sensor, run, next_seq, *snapshot in rows]

    def set_label(self, id: int, label: str, predicted: str, time: float) -> None:
        with self._writing, self._writer:
            self._writer.execute("INSERT OR REPLACE INTO labels VALUES (?, ?, ?, ?)", (id, label, predicted, time))

    def remove_label(self, id: int) -> None:
        with self._writing, self._writer:
            self._writer.execute("DELETE FROM labels WHERE episode = ?", (id,))

    def newest_id(self) -> int:
        """The highest id ever given, or 0."""
        rows = self._read("SELECT seq FROM sqlite_sequence WHERE name = 'episodes'")
        return int(rows[0]["seq"]) if rows else 0

    def episodes(self, after: int, limit: int) -> list[dict[str, Any]]:
        """Episodes as they were published, plus `user_label`, oldest first."""
        return [_message(row) for row in self._read(f"{_EPISODES} WHERE id > ? ORDER BY id LIMIT ?", after, limit)]

    def episode(self, id: int) -> dict[str, Any] | None:
        """One episode as `episodes` gives it, plus `rate` and the array `samples`."""
        rows = self._read(f"SELECT * FROM ({_EPISODES}) JOIN samples ON samples.episode = id WHERE id = ?", id)
        if not rows:
            return None
        episode = _message(rows[0])
        del episode["episode"]
        episode["samples"] = _samples(episode.pop("xyz"))
        return episode

    def labelled(self, page_size: int = 500) -> Iterator[list[Labelled]]:
        """Every labelled episode, a page at a time."""
        query = "SELECT * FROM labels JOIN samples USING (episode) WHERE episode > ? ORDER BY episode LIMIT ?"
        after = 0
        while rows := self._read(query, after, page_size):
            yield [Labelled(_samples(row["xyz"]), row["label"]) for row in rows]
            after = rows[-1]["episode"]

    def label_outcomes(self) -> list[tuple[str, str, int]]:
        """How often each label was given after each verdict: (label, predicted, count)."""
        rows = self._read("SELECT label, predicted, count(*) FROM labels GROUP BY label, predicted")
        return [(label, predicted, count) for label, predicted, count in rows]

    def _insert(self, command: str, rows: Sequence[tuple[Any, ...]]) -> None:
        # Few statements, where executemany would give up the GIL and queue for it again at every row.
        for first in range(0, len(rows), _ROWS_A_STATEMENT):
            part = rows[first : first + _ROWS_A_STATEMENT]
            marks = ",".join([f"({','.join('?' * len(part[0]))})"] * len(part))
            self._writer.execute(f"{command} VALUES {marks}", [value for row in part for value in row])

    def _read(self, query: str, *values: int) -> list[sqlite3.Row]:
        with self._reading:
            return self._reader.execute(query, values).fetchall()


def _message(row: sqlite3.Row) -> dict[str, Any]:
    return {**dict(row), "scores": json.loads(row["scores"])}


def _samples(blob: bytes) -> NDArray[np.float32]:
    return np.frombuffer(blob, "<f4").astype(np.float32).reshape(-1, 3)
