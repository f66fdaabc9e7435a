"""Receiving a daemon's events."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import suppress
from typing import Any, Generic, Self, TypeVar

import msgpack
import zmq
import zmq.asyncio

from streamcdt import protocol

from .links import attach, milliseconds

_RECEIVE_QUEUE_EVENTS = 100_000
_Socket = TypeVar("_Socket", bound=zmq.Socket[Any])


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
            attach(self._socket, endpoint, bind=False)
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
        if not self._socket.poll(milliseconds(timeout)):
            raise TimeoutError(f"no daemon at {self.endpoint} after {timeout:g} s; is `streamcdt serve` running?")

    def receive(self, timeout: float | None = None) -> dict[str, Any] | None:
        """Return the next event, or None when `timeout` seconds pass without one."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while self._socket.poll(None if deadline is None else milliseconds(deadline - time.monotonic())):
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
        if not await self._socket.poll(milliseconds(timeout)):
            raise TimeoutError(f"no daemon at {self.endpoint} after {timeout:g} s; is `streamcdt serve` running?")

    async def receive(self, timeout: float | None = None) -> dict[str, Any] | None:  # noqa: ASYNC109
        """Return the next event, or None when `timeout` seconds pass without one."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            await asyncio.sleep(0)  # awaiting a busy socket never yields to other tasks
            if not await self._socket.poll(None if deadline is None else milliseconds(deadline - time.monotonic())):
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


def _names(names: str | Iterable[str]) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) else names)
