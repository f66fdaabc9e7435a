"""From the sensors' sockets to the engine, in bounded batches."""

import asyncio
import contextlib
import time
from collections.abc import Collection
from typing import Any

import msgspec
import zmq

from streamcdt.events import Rejected
from streamcdt.learning import Classifier
from streamcdt.protocol import SAMPLES_TOPIC, SILENCE_SECONDS
from streamcdt.reliable.engine import ReliableEngine
from streamcdt.sensors import topic_of
from streamcdt.taps import Reading

from .fairness import Fairness
from .ledger import MAX_UNSTORED
from .outbox import Outbox
from .overload import Overload
from .receiver import BATCH_BYTES, Receiver
from .sockets import Socket, Sockets
from .streams import Census

GATHER_SECONDS = 0.01  # after a short batch, so that the next is large enough to repay a call to the engine
EXPIRE_INTERVAL = 0.25
STALL_SECONDS = 1.0
FINAL_DRAIN_SECONDS = 1.0
RELIABLE_BATCH_PACKETS = 500


class Ingest:
    """Uses plain sockets: on a busy asyncio one, each packet costs a future and the awaits never yield."""

    def __init__(self, sockets: Sockets, engine: ReliableEngine, outbox: Outbox) -> None:
        self._sockets, self._engine, self._outbox = sockets, engine, outbox
        self.overload = Overload()
        self._receiver, self._fairness = Receiver(sockets.subscriber), Fairness()
        self._wake = asyncio.Event()
        self._stopping = False
        self._resumed = False

    def warm_up(self) -> None:
        self._receiver.take(0)

    @property
    def classifier(self) -> Classifier:
        return self._engine.classifier

    def census(self) -> Census:
        engine, totals = self._engine, self._engine.totals
        counts = totals.packets, totals.samples, totals.lost_packets, engine.sensor_count, engine.online_count
        return Census(*counts, self.overload.behind_seconds)

    async def sensors(self, search: str, offset: int, limit: int) -> tuple[list[dict[str, Any]], int]:
        rows = self._engine.sensors(time.monotonic(), search=search, offset=offset, limit=limit)
        return rows, self._engine.count_matching(search)

    def submit(self, sensor: str, run: int, seq: int, body: bytes) -> None:
        """Take a packet from inside the daemon, as from a reliable sensor that never resends. No bytes are a pause."""
        header = msgspec.msgpack.encode({"run": run, "seq": seq, "base": seq})
        self._outbox.put(self._engine.deliver([(b"", topic_of(sensor), header, body)], time.monotonic()))

    def reject(self, rejected: Rejected) -> None:
        self._outbox.put([rejected])

    def why_closed(self) -> str | None:
        if self._stopping or not self._resumed:
            return "stopping" if self._stopping else "starting"
        ledger = self._outbox.ledger
        return ledger.failure if ledger.unstored >= MAX_UNSTORED else None

    async def wait_for_room(self) -> None:
        await self._outbox.wait_for_room()

    async def tap(self, id: str, sensors: Collection[str] | None) -> Reading:
        return self._engine.taps.read(id, sensors, time.monotonic())

    async def resume(self) -> None:
        """Carry on from the stored checkpoints. Call this before `run`."""
        self._outbox.put(self._engine.resume(await self._outbox.ledger.checkpoints(), time.monotonic()))
        self._resumed = True

    def stop(self) -> None:
        """Have `run` take what is already queued, close the open episodes and return."""
        self._stopping = True
        self._wake.set()

    async def run(self) -> None:
        engine, outbox = self._engine, self._outbox
        previous = expire_at = time.monotonic()
        while not self._stopping:
            now = time.monotonic()
            if now - previous > STALL_SECONDS:
                # It was the daemon that paused: let the sensors' packets arrive before calling anyone silent.
                expire_at = now + SILENCE_SECONDS
            previous = now
            received, emptied = self._take_batch(now)
            self.overload.observe(now, emptied, engine.totals.lost_packets)
            # A backlog puts expiry off, though not for ever: a flood must not hold other sensors' episodes open.
            if now >= expire_at + (0 if emptied else SILENCE_SECONDS):
                outbox.put(engine.with_checkpoints(engine.expire(now), now))
                expire_at = now + EXPIRE_INTERVAL
            if received or not emptied:
                await asyncio.sleep(GATHER_SECONDS if emptied else 0)
            else:
                await self._wait_for_packets()
            await outbox.wait_for_room()
        await self._finish()

    async def _finish(self) -> None:
        deadline = time.monotonic() + FINAL_DRAIN_SECONDS
        while (now := time.monotonic()) < deadline:
            received, emptied = self._take_batch(now)
            if emptied and not received:
                break
            await asyncio.sleep(GATHER_SECONDS if emptied else 0)
        self._outbox.put(self._engine.shut_down())

    def _open_router(self) -> Socket | None:
        """Reliable sensors are left waiting while their episodes could not be kept."""
        return self._sockets.router if self._outbox.ledger.unstored < MAX_UNSTORED else None

    async def _wait_for_packets(self) -> None:
        sockets = [socket for socket in (self._sockets.subscriber, self._open_router()) if socket is not None]
        # A descriptor is edge-triggered, and reading `events` is what arms it.
        if any(socket.get(zmq.EVENTS) in (zmq.POLLIN, zmq.POLLIN | zmq.POLLOUT) for socket in sockets):
            await asyncio.sleep(0)
            return
        loop = asyncio.get_running_loop()
        self._wake.clear()
        with contextlib.ExitStack() as waiting:
            for socket in sockets:
                loop.add_reader(socket.fileno(), self._wake.set)
                waiting.callback(loop.remove_reader, socket.fileno())
            # Sending on the ROUTER can swallow its edge, so it is also looked at often.
            patience = EXPIRE_INTERVAL if len(sockets) == 1 else 5 * GATHER_SECONDS
            waiting.callback(loop.call_later(patience, self._wake.set).cancel)
            await self._wake.wait()

    def _take_batch(self, now: float) -> tuple[int, bool]:
        """Feed the engine one batch from each socket. Returns the number of packets, and whether both ran empty."""
        messages, emptied, misframed = self._receiver.take()
        received = messages.total
        messages, refused = self._fairness.admit(messages, emptied, now)
        for first, frames in misframed:
            sensor = first[:100].decode(errors="replace").removeprefix(SAMPLES_TOPIC)
            detail = f"send two frames, {SAMPLES_TOPIC}<sensor> and a msgpack map; this message has {frames}"
            refused.append(Rejected(sensor, "frames", detail))
        self._outbox.put(refused)
        if messages.total:
            self._outbox.put(self._engine.feed_messages(messages, now))
        if (router := self._open_router()) is not None:
            delivered, router_emptied = _drain(router)
            self._outbox.put(self._engine.deliver(delivered, now))
            return received + len(delivered), emptied and router_emptied
        return received, emptied


def _drain(router: Socket) -> tuple[list[list[bytes]], bool]:
    messages: list[list[bytes]] = []
    size = 0
    try:
        while len(messages) < RELIABLE_BATCH_PACKETS and size < BATCH_BYTES:
            messages.append(router.recv_multipart(zmq.NOBLOCK))
            size += sum(map(len, messages[-1]))
    except zmq.Again:
        return messages, True
    return messages, False
