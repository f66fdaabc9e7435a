"""From the SUB socket to the engine, in bounded batches."""

import asyncio
import time

import zmq

from streamcdt.engine import Engine
from streamcdt.events import Event, Rejected
from streamcdt.protocol import SAMPLES_TOPIC, SILENCE_SECONDS

from .outbox import Outbox
from .overload import Overload
from .receiver import Receiver
from .rejections import Rejections
from .sockets import Socket

GATHER_SECONDS = 0.01  # after a short batch, so that the next is large enough to repay a call to the engine
EXPIRE_INTERVAL = 0.25
STALL_SECONDS = 1.0
FINAL_DRAIN_SECONDS = 1.0


class Ingest:
    """Uses a plain socket: on a busy asyncio one, each packet costs a future and the awaits never yield."""

    def __init__(self, socket: Socket, engine: Engine, outbox: Outbox, rejections: Rejections) -> None:
        self._socket, self._engine, self._outbox, self._rejections = socket, engine, outbox, rejections
        self.overload = Overload()
        self._receiver = Receiver(socket)
        self._wake = asyncio.Event()
        self._stopping = False

    def warm_up(self) -> None:
        self._receiver.take(0)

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
            self.overload.observe(now, emptied, self._engine.totals.lost_packets)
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
        messages, emptied, misframed = self._receiver.take()
        for first, frames in misframed:
            sensor = first[:100].decode(errors="replace").removeprefix(SAMPLES_TOPIC)
            detail = f"send two frames, {SAMPLES_TOPIC}<sensor> and a msgpack map; this message has {frames}"
            self._rejections.add(Rejected(sensor, "frames", detail), now)
        if messages.total:
            self._dispatch(self._engine.feed_messages(messages, now), now)
        return messages.total, emptied

    def _dispatch(self, events: list[Event], now: float) -> None:
        for event in events:
            if isinstance(event, Rejected):
                self._rejections.add(event, now)
            else:
                self._outbox.put(event)
