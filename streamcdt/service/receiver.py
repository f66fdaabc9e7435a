"""Taking a batch of two-frame messages off a socket in one compiled call.

pyzmq gives up the GIL at every frame. That costs more than all the rest of a packet's work, and while another thread
is busy each frame then waits its turn, so the stream all but stops. Here libzmq is called directly, and the GIL is
given up once a batch. Where libzmq's functions cannot be reached, the same loop runs through pyzmq.
"""

import ctypes
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import zmq
from numpy.typing import NDArray

from streamcdt.motion.compiler import Integers
from streamcdt.packets import Messages
from streamcdt.protocol import MAX_MESSAGE_BYTES
from streamcdt.transform.compiler import compiled

from .sockets import Socket

BATCH_PACKETS = 2000
BATCH_BYTES = 1 << 19

_KEPT_BYTES = MAX_MESSAGE_BYTES + 1  # of a frame: enough to be refused as too large
_NOBLOCK, _RCVMORE = int(zmq.NOBLOCK), int(zmq.RCVMORE)


class Received(NamedTuple):
    messages: Messages  # valid until the next `take`
    emptied: bool
    misframed: list[tuple[bytes, int]]  # the first frame and the frame count of each message without exactly two


class Receiver:
    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._buffer = np.empty(BATCH_BYTES + 3 * _KEPT_BYTES, np.uint8)
        self._edges = np.zeros(2 * BATCH_PACKETS + 1, np.int64)
        self._frame_counts = np.empty(BATCH_PACKETS, np.int64)

    def take(self, most: int = BATCH_PACKETS) -> Received:
        """What is waiting, up to `most` messages or about BATCH_BYTES. It never blocks."""
        if libzmq := _libzmq():
            counts = self._frame_counts[:most]
            total, emptied = _drain(*libzmq, self._socket.underlying, self._buffer, self._edges, counts)
            messages, counts = (
                Messages(self._buffer[: self._edges[2 * total]], self._edges[: 2 * total + 1]),
                counts[:total],
            )
        else:
            messages, counts, emptied = self._drain_slowly(most)
        misframed = [(messages.topic(index), int(counts[index])) for index in (counts != 2).nonzero()[0].tolist()]
        return Received(messages.select(counts == 2) if misframed else messages, emptied, misframed)

    def _drain_slowly(self, most: int) -> tuple[Messages, Integers, bool]:
        received: list[list[bytes]] = []
        size, emptied = 0, False
        try:
            while len(received) < most and size < BATCH_BYTES:
                received.append(self._socket.recv_multipart(_NOBLOCK))
                size += sum(map(len, received[-1]))
        except zmq.Again:
            emptied = True
        messages = Messages.of([frames[0] for frames in received], [frames[-1] for frames in received])
        return messages, np.array([len(frames) for frames in received], np.int64), emptied


@cache
def _libzmq() -> tuple[Any, Any] | None:
    """zmq_recv and zmq_getsockopt, from the very library that pyzmq is linked to."""
    try:
        library = ctypes.CDLL(import_module("zmq.backend.cython._zmq").__file__)
        recv, getsockopt = library.zmq_recv, library.zmq_getsockopt
    except (ImportError, OSError, AttributeError):
        return None
    address = ctypes.c_size_t
    recv.argtypes = (address, address, ctypes.c_size_t, ctypes.c_int)
    getsockopt.argtypes = (address, ctypes.c_int, address, address)
    return recv, getsockopt


@compiled
def _drain(
    recv: Any, getsockopt: Any, socket: int, buffer: NDArray[np.uint8], edges: Integers, frame_counts: Integers
) -> tuple[int, bool]:
    """Keep two frames of each message, whatever it had. Returns the number of messages, and whether none is left."""
    more, more_size = np.zeros(1, np.int32), np.full(1, 4, np.uintp)
    at = 0
    for message in range(len(frame_counts)):
        if at >= BATCH_BYTES:
            return message, False
        frames, more[0] = 0, 1
        while more[0]:
            size = recv(socket, buffer.ctypes.data + np.uintp(at), _KEPT_BYTES, _NOBLOCK)
            if size < 0 and frames == 0:
                return message, True
            if frames < 2:
                at += min(max(size, 0), _KEPT_BYTES)
                edges[2 * message + 1 + frames] = edges[2 * message + 2] = at
            frames += 1
            if getsockopt(socket, _RCVMORE, more.ctypes.data, more_size.ctypes.data) < 0:
                break
        frame_counts[message] = frames
    return len(frame_counts), False
