"""The table of sensors: a slot in a few arrays for each, so that one compiled call can serve them all."""

from typing import Any

import numpy as np

from .motion.compiler import Floats, Integers, Record
from .motion.segmenter import MAX_LENGTH
from .motion.signals import SIGNALS
from .motion.stream import SENSOR
from .protocol import SAMPLES_TOPIC, check_sensor_name


class TableFull(Exception):
    """Every slot that the limit allows is taken."""


class SensorTable:
    """At most `limit` sensors, each with the same fixed amount of memory."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.slot_of_topic: dict[bytes, int] = {}
        self.names: list[str] = []
        self.last_labels: list[str | None] = []
        self.state: Record = np.zeros(1, SENSOR)
        self.tracks: Floats = np.zeros((1, MAX_LENGTH, 3), np.float32)
        self.sums: Floats = np.zeros((1, MAX_LENGTH + 1, len(SIGNALS)), np.float32)
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self.slot_of_topic)

    def slot_of(self, name: str) -> int | None:
        return self.slot_of_topic.get(topic_of(name))

    def slots(self) -> Integers:
        return np.fromiter(self.slot_of_topic.values(), np.int64)

    def add(self, name: str) -> int:
        if len(self) >= self.limit:
            raise TableFull(f"there are {self.limit} sensors already; raise max_sensors")
        if self._free:
            slot = self._free.pop()
            self.names[slot] = name
        else:
            slot = len(self.names)
            self.names.append(name)
            self.last_labels.append(None)
            if slot == len(self.state):
                self._grow()
        self.slot_of_topic[topic_of(name)] = slot
        return slot

    def remove(self, slot: int) -> None:
        del self.slot_of_topic[topic_of(self.names[slot])]
        self.state[slot] = np.zeros((), SENSOR)
        self.names[slot], self.last_labels[slot] = "", None
        self._free.append(slot)

    def describe(self, slot: int, now: float) -> dict[str, Any]:
        row = self.state[slot]
        period = float(row["clock"]["period"])
        return {
            "sensor": self.names[slot],
            "state": "online" if row["online"] else "silent",
            "rate": round(1.0 / period, 1) if period > 1e-9 else 0.0,
            "samples": int(row["samples"]),
            "packets": int(row["packets"]),
            "lost": int(row["lost"]),
            "moving": bool(row["segmenter"]["open"]),
            "seen_ago": round(max(now - float(row["seen"]), 0.0), 3),
            "last_label": self.last_labels[slot],
        }

    def _grow(self) -> None:
        used = len(self.state)
        size = min(2 * used, self.limit)
        state = np.zeros(size, SENSOR)
        state[:used] = self.state
        # Only the rows in use are copied: the rest of a track takes no memory until an episode reaches it.
        tracks = np.zeros((size, *self.tracks.shape[1:]), np.float32)
        sums = np.zeros((size, *self.sums.shape[1:]), np.float32)
        for slot, length in enumerate(self.state["length"].tolist()):
            tracks[slot, :length] = self.tracks[slot, :length]
            sums[slot, : length + 1] = self.sums[slot, : length + 1]
        self.state, self.tracks, self.sums = state, tracks, sums


def topic_of(name: str) -> bytes:
    return (SAMPLES_TOPIC + name).encode(errors="replace")


def name_in(topic: bytes) -> str:
    """The sensor that a topic names. Raises ValueError with the reason where it names none."""
    if not topic.startswith(SAMPLES_TOPIC.encode()):
        raise ValueError(f"the topic must be {SAMPLES_TOPIC}<sensor>")
    try:
        return check_sensor_name(topic[len(SAMPLES_TOPIC) :].decode())
    except UnicodeDecodeError:
        raise ValueError("the sensor's name is not UTF-8") from None
