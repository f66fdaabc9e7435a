"""Plays many streams to a daemon through one socket, each on its own times."""

import heapq
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcdt.cli.options import reachable
from streamcdt.client import Connection, Sensor
from streamcdt.errors import UserError
from streamcdt.recordings import Recording

PACKET_SECONDS = 0.1
LONGEST_PAUSE = 10.0  # a clock that jumps by a year must not hold the stream up for a year
_FLAT_OUT_PACKET_SECONDS = 1.0


class _Packet(NamedTuple):
    due: float  # seconds since the stream began
    t: NDArray[np.float64]
    xyz: NDArray[np.float32]


@contextmanager
def connect(
    endpoint: str, *, key: str | None = None, reliable: bool = False, timeout: float = 10.0
) -> Iterator[Connection]:
    try:
        try:
            connection = Connection(reachable(endpoint), key=key, reliable=reliable, timeout=timeout)
        except ValueError as error:
            raise UserError(str(error)) from error
        with connection:
            yield connection
    except TimeoutError as error:
        raise UserError(str(error)) from error


def play(
    streams: Mapping[str, Iterable[Recording]],
    connection: Connection,
    *,
    speed: float = 1.0,
    seconds: float = math.inf,
    stop: Event | None = None,
    progress: Callable[[float], None] = lambda seconds: None,
) -> int:
    """Send the first `seconds` of every stream and return the number of samples. Speed 0 waits only for the daemon."""
    stop = stop or Event()
    packet_seconds = PACKET_SECONDS * speed if speed else _FLAT_OUT_PACKET_SECONDS
    waiting = []
    for order, (name, chunks) in enumerate(streams.items()):
        packets = _packets(chunks, packet_seconds, phase=order / len(streams))
        if packet := next(packets, None):
            waiting.append((packet.due, order, packet, packets, Sensor(name, connection)))
    heapq.heapify(waiting)

    samples, played, started = 0, 0.0, time.monotonic()
    while waiting and waiting[0][0] <= seconds:
        due, order, packet, packets, sensor = waiting[0]
        early = started + due / speed - time.monotonic() if speed else 0.0
        if stop.wait(early) if early > 0.001 else stop.is_set():
            break
        sensor.send(packet.xyz, t=packet.t)
        samples += len(packet.t)
        if due - played >= PACKET_SECONDS:
            progress(due - played)
            played = due
        if packet := next(packets, None):
            heapq.heapreplace(waiting, (packet.due, order, packet, packets, sensor))
        else:
            heapq.heappop(waiting)
            sensor.close()
    return samples


def _packets(chunks: Iterable[Recording], seconds: float, phase: float) -> Iterator[_Packet]:
    """Cut a stream every `seconds`. `phase` shifts the cuts, so that many sensors do not all send at one instant."""
    last_time, last_due = None, 0.0
    for chunk in chunks:
        if not len(chunk.t):
            continue
        steps = np.diff(chunk.t, prepend=chunk.t[0] if last_time is None else last_time)
        due = last_due + np.cumsum(steps.clip(0.0, LONGEST_PAUSE))
        last_time, last_due = chunk.t[-1], due[-1]
        cuts = np.flatnonzero(np.diff(np.floor(due / seconds + phase))) + 1
        for first, end in pairwise([0, *cuts.tolist(), len(due)]):
            yield _Packet(float(due[end - 1]), chunk.t[first:end], chunk.xyz[first:end])
