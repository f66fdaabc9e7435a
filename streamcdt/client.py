"""Send samples to a daemon and receive its events. Like ZeroMQ's sockets, each object belongs to one thread."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import suppress
from typing import Any, Generic, Self, TypeVar

import msgpack
import numpy as np
import zmq
import zmq.asyncio
from numpy.typing import ArrayLike

from streamcdt import protocol

__all__ = ["AsyncConsumer", "Connection", "Consumer", "Sensor"]

_SEND_QUEUE_PACKETS = 1_000
_RECEIVE_QUEUE_EVENTS = 100_000
_Socket = TypeVar("_Socket", bound=zmq.Socket[Any])


class Connection:
    """A socket to a daemon, which any number of sensors can share.

    Opening waits until the daemon has subscribed, sending waits while the daemon is behind, and closing waits until
    the queue has left. Each raises TimeoutError after `timeout` seconds rather than lose packets in silence.
    With `bind`, it waits for a daemon that was started with `--connect`.
    """

    def __init__(self, endpoint: str = protocol.DEFAULT_LISTEN, *, timeout: float = 10.0, bind: bool = False) -> None:
        self.endpoint = endpoint
        self._timeout = timeout
        # Its own context, because terminating one is the only way to wait for a queue to drain.
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.set(zmq.XPUB_NODROP, 1)
        self._socket.sndhwm = _SEND_QUEUE_PACKETS
        self._socket.sndtimeo = self._socket.linger = _milliseconds(timeout)
        try:
            _attach(self._socket, endpoint, bind)
            if not self._socket.poll(_milliseconds(timeout)):
                raise TimeoutError(f"no daemon at {endpoint} after {timeout:g} s; is `streamcdt serve` running?")
            self._socket.recv()
        except BaseException:
            self._context.destroy(linger=0)
            raise

    def _send(self, topic: bytes, body: bytes) -> None:
        try:
            self._socket.send(topic, zmq.SNDMORE)
            self._socket.send(body)
        except zmq.Again:
            raise TimeoutError(f"the daemon at {self.endpoint} took no packet for {self._timeout:g} s") from None

    def close(self) -> None:
        started = time.monotonic()
        self._socket.close()
        self._context.term()
        if time.monotonic() - started >= 0.99 * self._timeout:
            raise TimeoutError(f"the daemon at {self.endpoint} did not take the last packets in {self._timeout:g} s")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._context.destroy(linger=_milliseconds(min(self._timeout, 1.0)))


class Sensor:
    """One named stream of samples. `endpoint` is the daemon's address, or a Connection to share with other sensors."""

    def __init__(self, name: str, endpoint: str | Connection = protocol.DEFAULT_LISTEN, *, timeout: float = 10.0):
        self.name = protocol.check_sensor_name(name)
        self._topic = (protocol.SAMPLES_TOPIC + name).encode()
        self._owns_connection = isinstance(endpoint, str)
        self._connection = Connection(endpoint, timeout=timeout) if isinstance(endpoint, str) else endpoint
        self._seq = 0
        self._next_time: float | None = None

    def send(self, xyz: ArrayLike, t: ArrayLike | None = None, rate: float | None = None, unit: str = "m/s2") -> None:
        """Send one sample or (n, 3) samples, gravity included, in as many packets as they need.

        `t` is one time a sample, or the first sample's time with `rate` in Hz. Given only `rate`, the samples follow
        on from those sent before, and the first starts now. Raises ValueError when the arguments do not fit together.
        """
        samples = np.atleast_2d(np.asarray(xyz, dtype="<f4"))
        if samples.size == 0:
            return
        if samples.shape[1:] != (3,):
            raise ValueError(f"xyz must have the shape (n, 3), not {samples.shape}")
        if unit not in protocol.UNITS:
            raise ValueError(f"unit must be {' or '.join(protocol.UNITS)}, not {unit!r}")
        if rate is not None and not protocol.MIN_RATE <= rate <= protocol.MAX_RATE:
            raise ValueError(f"rate must be from {protocol.MIN_RATE:g} to {protocol.MAX_RATE:g} Hz, not {rate}")
        if t is None and rate is not None:
            t = time.time() if self._next_time is None else self._next_time
        times = np.asarray(t, dtype=np.float64)
        evenly_at = float(rate) if rate is not None and times.ndim == 0 else None
        if evenly_at is None and (t is None or times.ndim > 1 or times.size != len(samples)):
            raise ValueError(f"give rate, or a t with one time for each of the {len(samples)} samples")

        for first in range(0, len(samples), protocol.MAX_PACKET_SAMPLES):
            part = slice(first, first + protocol.MAX_PACKET_SAMPLES)
            packet: dict[str, Any] = {"xyz": samples[part].tobytes(), "seq": self._seq, "unit": unit}
            if evenly_at is None:
                packet["t"] = times.reshape(-1)[part].tolist()
            else:
                packet.update(t=float(times) + first / evenly_at, rate=evenly_at)
            self._connection._send(self._topic, msgpack.packb(packet))
            self._seq += 1
        self._next_time = None if evenly_at is None else float(times) + len(samples) / evenly_at

    def close(self) -> None:
        """Wait for the last packets to leave. A shared Connection stays open."""
        if self._owns_connection:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._owns_connection:
            self._connection.__exit__(error_type)


class _Subscription(Generic[_Socket]):
    _socket: _Socket

    def __init__(
        self,
        endpoint: str = protocol.DEFAULT_PUBLISH,
        *,
        labels: str | Iterable[str] = (),
        sensors: str | Iterable[str] = (),
        kinds: str | Iterable[str] = "episode",
    ) -> None:
        self.endpoint = endpoint
        self._kinds = _names(kinds)
        self._wanted = {"label": _names(labels), "sensor": _names(sensors)}
        self._socket = self._new_socket()
        self._socket.linger = 0
        self._socket.rcvhwm = _RECEIVE_QUEUE_EVENTS
        for kind in self._kinds or {""}:
            by_label = [f"{kind}/{label}/" for label in self._wanted["label"] if kind in ("episode", "early")]
            for prefix in by_label or [kind]:
                self._socket.subscribe(prefix)
        self._socket.subscribe("heartbeat")  # proof of a live subscription, whatever the filters
        try:
            _attach(self._socket, endpoint, bind=False)
        except ValueError:
            self._socket.close()
            raise

    def _new_socket(self) -> _Socket:
        raise NotImplementedError

    def _accept(self, frames: list[bytes]) -> dict[str, Any] | None:
        # ZeroMQ matches prefixes, by which "arm" would also select "arm-2", so names are compared here.
        event: dict[str, Any] = msgpack.unpackb(frames[-1])
        if self._kinds and event.get("kind") not in self._kinds:
            return None
        if any(names and key in event and event[key] not in names for key, names in self._wanted.items()):
            return None
        return event

    def close(self) -> None:
        self._socket.close()


class Consumer(_Subscription[zmq.Socket[bytes]]):
    """Iterates over a daemon's events, as dicts. An empty filter lets everything through.

    `kinds=("early", "episode")` adds the verdicts on episodes that are still open, such as a drop in the air.
    Events that are published before the subscription reaches the daemon are not delivered: see `wait_until_live`.
    """

    def _new_socket(self) -> zmq.Socket[bytes]:
        return zmq.Context.instance().socket(zmq.SUB)

    def wait_until_live(self, timeout: float = 10.0) -> None:
        """Return once the daemon is sending to this consumer, or raise TimeoutError. No event is consumed."""
        if not self._socket.poll(_milliseconds(timeout)):
            raise TimeoutError(f"no daemon at {self.endpoint} after {timeout:g} s; is `streamcdt serve` running?")

    def receive(self, timeout: float | None = None) -> dict[str, Any] | None:
        """Return the next event, or None when `timeout` seconds pass without one."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while self._socket.poll(None if deadline is None else _milliseconds(deadline - time.monotonic())):
            if event := self._accept(self._socket.recv_multipart()):
                return event
        return None

    def __iter__(self) -> Iterator[dict[str, Any]]:
        while event := self.receive():
            yield event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncConsumer(_Subscription[zmq.asyncio.Socket]):
    """Consumer for asyncio: `async with` it, then `async for` over it."""

    def _new_socket(self) -> zmq.asyncio.Socket:
        return zmq.asyncio.Context.shadow(zmq.Context.instance()).socket(zmq.SUB)

    async def wait_until_live(self, timeout: float = 10.0) -> None:  # noqa: ASYNC109 (as in Consumer)
        """Return once the daemon is sending to this consumer, or raise TimeoutError. No event is consumed."""
        if not await self._socket.poll(_milliseconds(timeout)):
            raise TimeoutError(f"no daemon at {self.endpoint} after {timeout:g} s; is `streamcdt serve` running?")

    async def receive(self, timeout: float | None = None) -> dict[str, Any] | None:  # noqa: ASYNC109
        """Return the next event, or None when `timeout` seconds pass without one."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            await asyncio.sleep(0)  # awaiting a busy socket never yields to other tasks
            if not await self._socket.poll(None if deadline is None else _milliseconds(deadline - time.monotonic())):
                return None
            with suppress(zmq.Again):
                if event := self._accept(await self._socket.recv_multipart(zmq.NOBLOCK)):
                    return event

    async def __aiter__(self) -> AsyncIterator[dict[str, Any]]:
        while event := await self.receive():
            yield event

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()


def _attach(socket: zmq.Socket[Any], endpoint: str, bind: bool) -> None:
    socket.ipv6 = "[" in endpoint
    try:
        (socket.bind if bind else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        action = "bind" if bind else "connect to"
        cause = zmq.strerror(error.errno or 0)
        raise ValueError(f"cannot {action} {endpoint!r}: {cause}; an endpoint looks like tcp://HOST:PORT") from None


def _names(names: str | Iterable[str]) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) else names)


def _milliseconds(seconds: float) -> int:
    return math.ceil(min(max(seconds * 1000, 0), 2**31 - 1))
