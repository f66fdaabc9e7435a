"""From the engine to the store, and only then to subscribers."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec
import zmq

from streamcdt.errors import UserError
from streamcdt.events import Early, Episode, Status
from streamcdt.protocol import UNKNOWN
from streamcdt.store import Store

from .drift import UNKNOWN_RATE, Drift
from .sockets import Socket

MAX_WAITING = 10_000  # events; past this, ingest waits
EVENTS_A_COMMIT = 1000
HEARTBEAT_SECONDS = 1.0
RETRY_SECONDS = 1.0

_SNDMORE = int(zmq.SNDMORE)
_encode = msgspec.msgpack.Encoder().encode

log = logging.getLogger("streamcdt")


class Outbox:
    """Publishes events in the engine's order. Episodes that arrive during one commit share the next.

    Early verdicts are not stored, and go out at once, ahead of whatever is waiting.
    """

    def __init__(self, store: Store, socket: Socket) -> None:
        self.newest_id = store.newest_id()
        self.episode_counts: Counter[str] = Counter()
        self.early_counts: Counter[str] = Counter()
        self.drift = Drift(self._publish)
        self.failure: str | None = None
        self._store, self._socket = store, socket
        self._waiting: deque[Episode | Status] = deque()
        self._work, self._room = asyncio.Event(), asyncio.Event()
        self._patient, self._closed = True, False

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def put(self, event: Episode | Early | Status) -> None:
        if isinstance(event, Early):
            self.early_counts[event.label] += 1
            self._publish(event.topic, event.message())
        else:
            self._waiting.append(event)
            self._work.set()

    async def wait_for_room(self) -> None:
        while self._patient and self.waiting >= MAX_WAITING:
            self._room.clear()
            await self._room.wait()

    def hurry(self) -> None:
        """Stop waiting for a failing store, so that it cannot hold up a shutdown."""
        self._patient = False
        self._room.set()

    def close(self) -> None:
        """Have `run` return once everything is stored and published."""
        self._closed = True
        self._work.set()

    async def run(self) -> None:
        with ThreadPoolExecutor(1, "streamcdt-store") as writer:
            while self._waiting or not self._closed:
                if self._waiting:
                    await self._send_batch(writer)
                    await asyncio.sleep(0)
                else:
                    self._work.clear()
                    await self._work.wait()

    async def beat(self) -> None:
        while True:
            self._publish("heartbeat", {"kind": "heartbeat", "id": self.newest_id, "time": time.time()})
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def _send_batch(self, writer: ThreadPoolExecutor) -> None:
        batch = [self._waiting.popleft() for _ in range(min(self.waiting, EVENTS_A_COMMIT))]
        self._room.set()
        episodes, now = [event for event in batch if isinstance(event, Episode)], time.time()
        ids = iter(await self._commit(writer, episodes, now) if episodes else ())
        for event in batch:
            if isinstance(event, Episode):
                self.newest_id = next(ids)
                self.episode_counts[event.label] += 1
                self._publish(event.topic, event.message(self.newest_id, now))
                self.drift.observe(UNKNOWN_RATE, event.label == UNKNOWN)
            else:
                log.debug("Sensor %r: %s", event.sensor, event.state)
                self._publish(event.topic, event.message())

    async def _commit(self, writer: ThreadPoolExecutor, episodes: list[Episode], now: float) -> range:
        while True:
            try:
                ids = await asyncio.get_running_loop().run_in_executor(writer, self._store.add, episodes, now)
            except sqlite3.OperationalError as error:
                failure = f"cannot write to {self._store.path}: {error}"
                if not self._patient:
                    raise UserError(f"{failure}. The episodes that were waiting are not stored") from error
                if failure != self.failure:
                    log.error("%s. Check the disk's space and permissions; events wait until then", failure)
                self.failure = failure
                await asyncio.sleep(RETRY_SECONDS)
            else:
                if self.failure:
                    log.info("The database can be written again")
                self.failure = None
                return ids

    def _publish(self, topic: str, message: dict[str, Any]) -> None:
        self._socket.send(topic.encode(), _SNDMORE)
        self._socket.send(_encode(message))
