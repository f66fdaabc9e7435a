"""From the SUB socket to the engine, in bounded batches."""

import asyncio
import time

import zmq

from streamcdt.engine import Engine
from streamcdt.events import Event, Rejected
from streamcdt.protocol import SAMPLES_TOPIC, SILENCE_SECONDS

from .outbox import Outbox
from .rejections import Rejections
from .sockets import Socket

BATCH_PACKETS = 1000
BATCH_BYTES = 1 << 19
GATHER_SECONDS = 0.004  # after a short batch, so that the next is large enough to repay a call to the engine
EXPIRE_INTERVAL = 0.25
STALL_SECONDS = 1.0
FINAL_DRAIN_SECONDS = 1.0

_NOBLOCK = int(zmq.NOBLOCK)


class Ingest:
    """Uses a plain socket: on a busy asyncio one, each packet costs a future and the awaits never yield."""

    def __init__(self, socket: Socket, engine: Engine, outbox: Outbox, rejections: Rejections) -> None:
        self._socket, self._engine, self._outbox, self._rejections = socket, engine, outbox, rejections
        self._wake = asyncio.Event()
        self._stopping = False

    def stop(self) -> None:
        """Have `run` take what is already queued, close the open episodes and return."""
        self._stopping = True
        self._wake.set()

    async def run(self) -> None:
        previous = expire_at = time.monotonic()
        while not self._stopping:
            now = time.monotonic()
            if now - previous > STALL_SECONDS:
                # It was the daemon that paused: let the sensors' packets arrive before calling anyone silent.
                expire_at = now + SILENCE_SECONDS
            previous = now
            received, emptied = self._take_batch(now)
            # A backlog puts expiry off, though not for ever: a flood must not hold other sensors' episodes open.
            if now >= expire_at + (0 if emptied else SILENCE_SECONDS):
                self._dispatch(self._engine.expire(now), now)
                expire_at = now + EXPIRE_INTERVAL
            if received or not emptied:
                await asyncio.sleep(GATHER_SECONDS if emptied else 0)
            else:
                await self._wait_for_packets()
            await self._outbox.wait_for_room()
        await self._finish()

    async def _finish(self) -> None:
        deadline = time.monotonic() + FINAL_DRAIN_SECONDS
        while (now := time.monotonic()) < deadline:
            received, emptied = self._take_batch(now)
            if emptied and not received:
                break
            await asyncio.sleep(GATHER_SECONDS if emptied else 0)
        self._dispatch(self._engine.finish(), now)

    async def _wait_for_packets(self) -> None:
        # The descriptor is edge-triggered, and reading `events` is what arms it.
        if self._socket.get(zmq.EVENTS) == zmq.POLLIN:
            await asyncio.sleep(0)
            return
        loop, descriptor = asyncio.get_running_loop(), self._socket.fileno()
        self._wake.clear()
        loop.add_reader(descriptor, self._wake.set)
        timer = loop.call_later(EXPIRE_INTERVAL, self._wake.set)
        try:
            await self._wake.wait()
        finally:
            timer.cancel()
            loop.remove_reader(descriptor)

    def _take_batch(self, now: float) -> tuple[int, bool]:
        """Feed the engine one batch. Returns its number of packets, and whether the socket ran empty."""
        topics: list[bytes] = []
        bodies: list[bytes] = []
        recv, size, emptied = self._socket.recv, 0, False
        try:
            for _ in range(BATCH_PACKETS):
                # A Frame's `more` is cheaper than asking the socket for RCVMORE.
                first = recv(_NOBLOCK, copy=False)
                if first.more and not (second := recv(_NOBLOCK, copy=False)).more:
                    topics.append(topic := first.bytes)
                    bodies.append(body := second.bytes)
                    size += len(topic) + len(body)
                    if size >= BATCH_BYTES:
                        break
                else:
                    self._refuse_frames(first, now)
        except zmq.Again:
            emptied = True
        if topics:
            self._dispatch(self._engine.feed(topics, bodies, now), now)
        return len(topics), emptied

    def _refuse_frames(self, first: zmq.Frame, now: float) -> None:
        frames = 2 + len(self._socket.recv_multipart(_NOBLOCK, copy=False)) if first.more else 1
        sensor = bytes(first.buffer[:100]).decode(errors="replace").removeprefix(SAMPLES_TOPIC)
        detail = f"send two frames, {SAMPLES_TOPIC}<sensor> and a msgpack map; this message has {frames}"
        self._rejections.add(Rejected(sensor, "frames", detail), now)

    def _dispatch(self, events: list[Event], now: float) -> None:
        for event in events:
            if isinstance(event, Rejected):
                self._rejections.add(event, now)
            else:
                self._outbox.put(event)
