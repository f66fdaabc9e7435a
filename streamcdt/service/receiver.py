"""Taking a batch of two-frame messages off a socket in one compiled call.

pyzmq gives up the GIL at every frame. That costs more than all the rest of a packet's work, and while another thread
is busy each frame then waits its turn, so the stream all but stops. Here libzmq is called directly, and the GIL is
given up once a batch. Where libzmq's functions cannot be reached, the same loop runs through pyzmq.
"""

import ctypes
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import msgspec
import numpy as np
import zmq
from numpy.typing import NDArray

from streamcdt.protocol import MAX_MESSAGE_BYTES
from streamcdt.transform.compiler import compiled

from .sockets import Socket

BATCH_PACKETS = 2000
BATCH_BYTES = 1 << 19

_KEPT_BYTES = MAX_MESSAGE_BYTES + 1  # of a frame: enough to be refused as too large
_NOBLOCK, _RCVMORE = int(zmq.NOBLOCK), int(zmq.RCVMORE)
# Frames are laid out as a msgpack array of bin, which one call then splits into bytes objects.
_ARRAY, _BIN, _HEAD = 0xDD, 0xC6, 5
_split = msgspec.msgpack.Decoder(list[bytes]).decode


class Received(NamedTuple):
    topics: list[bytes]
    bodies: list[bytes]
    emptied: bool
    misframed: list[tuple[bytes, int]]  # the first frame and the frame count of each message without exactly two


class Receiver:
    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._buffer = np.empty(BATCH_BYTES + 3 * (_KEPT_BYTES + _HEAD), np.uint8)
        self._frame_counts = np.empty(BATCH_PACKETS, np.int64)

    def take(self, most: int = BATCH_PACKETS) -> Received:
        """What is waiting, up to `most` messages or about BATCH_BYTES. It never blocks."""
        if libzmq := _libzmq():
            counts = self._frame_counts[:most]
            messages, size, emptied = _drain(*libzmq, self._socket.underlying, self._buffer, counts)
            frames, counts = _split(self._buffer[:size].data), counts[:messages]
        else:
            frames, counts, emptied = self._drain_slowly(most)
        topics, bodies = frames[0::2], frames[1::2]
        misframed = []
        for index in (counts != 2).nonzero()[0][::-1].tolist():
            del bodies[index]
            misframed.append((topics.pop(index), int(counts[index])))
        return Received(topics, bodies, emptied, misframed[::-1])

    def _drain_slowly(self, most: int) -> tuple[list[bytes], NDArray[np.int64], bool]:
        frames: list[bytes] = []
        counts: list[int] = []
        size = 0
        while len(counts) < most and size < BATCH_BYTES:
            try:
                message = self._socket.recv_multipart(_NOBLOCK)
            except zmq.Again:
                return frames, np.array(counts, np.int64), True
            frames += [*message, b""][:2]
            counts.append(len(message))
            size += sum(map(len, message))
        return frames, np.array(counts, np.int64), False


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
    recv: Any, getsockopt: Any, socket: int, buffer: NDArray[np.uint8], frame_counts: NDArray[np.int64]
) -> tuple[int, int, bool]:
    """Write two frames for each message, whatever it had. Returns the messages, the bytes, and whether none is left."""
    more, more_size = np.zeros(1, np.int32), np.full(1, 4, np.uintp)
    messages, at, emptied = 0, _HEAD, False
    while messages < len(frame_counts) and at < BATCH_BYTES:
        frames, more[0] = 0, 1
        while more[0]:
            size = recv(socket, buffer.ctypes.data + np.uintp(at + _HEAD), _KEPT_BYTES, _NOBLOCK)
            if size < 0:
                break  # a message arrives whole, so this is between messages
            frames += 1
            if frames <= 2:
                at = _write_head(buffer, at, _BIN, min(size, _KEPT_BYTES)) + min(size, _KEPT_BYTES)
            getsockopt(socket, _RCVMORE, more.ctypes.data, more_size.ctypes.data)
        if frames == 0:
            emptied = True
            break
        if frames == 1:
            at = _write_head(buffer, at, _BIN, 0)
        frame_counts[messages] = frames
        messages += 1
    _write_head(buffer, 0, _ARRAY, 2 * messages)
    return messages, at, emptied


@compiled
def _write_head(buffer: NDArray[np.uint8], at: int, kind: int, size: int) -> int:
    buffer[at] = kind
    for place in range(4):
        buffer[at + 4 - place] = (size >> (8 * place)) & 0xFF
    return at + _HEAD
