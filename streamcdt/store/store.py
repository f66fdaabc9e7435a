"""Reading and writing the database."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamcdt.events import SAMPLE_RATE, Episode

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


class Store:
    """The database in `folder`. Every method blocks and is thread-safe, and a write is on disk when it returns.

    Reads have a connection of their own, so they never wait for a commit.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._writer, self._writing = open_database(self.path), threading.Lock()
        self._reader, self._reading = open_database(self.path), threading.Lock()

    def close(self) -> None:
        with self._writing, self._reading:
            self._reader.close()
            self._writer.close()

    def add(self, episodes: Sequence[Episode], time: float) -> range:
        """Store `episodes` in one transaction and return their ids."""
        last = 0
        with self._writing, self._writer:
            for offset in range(0, len(episodes), _ROWS_A_STATEMENT):
                part = episodes[offset : offset + _ROWS_A_STATEMENT]
                last = self._insert(
                    'episodes (sensor, start, "end", label, confidence, scores, time, model)',
                    [
                        (e.sensor, e.start, e.end, e.label, e.confidence, json.dumps(e.scores), time, e.model)
                        for e in part
                    ],
                )
                numbered = enumerate(part, last - len(part) + 1)
                self._insert("samples", [(id, SAMPLE_RATE, e.samples.astype("<f4").tobytes()) for id, e in numbered])
        return range(last - len(episodes) + 1, last + 1)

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

    def _insert(self, table: str, rows: Sequence[tuple[Any, ...]]) -> int:
        # One statement, where executemany would give up the GIL and queue for it again at every row.
        marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * len(rows))
        cursor = self._writer.execute(f"INSERT INTO {table} VALUES {marks}", [value for row in rows for value in row])
        assert cursor.lastrowid is not None
        return cursor.lastrowid

    def _read(self, query: str, *values: int) -> list[sqlite3.Row]:
        with self._reading:
            return self._reader.execute(query, values).fetchall()


def _message(row: sqlite3.Row) -> dict[str, Any]:
    return {**dict(row), "scores": json.loads(row["scores"])}


def _samples(blob: bytes) -> NDArray[np.float32]:
    return np.frombuffer(blob, "<f4").astype(np.float32).reshape(-1, 3)
