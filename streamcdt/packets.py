"""From message bodies to one batch of arrays. A malformed packet is left out whole, with its reason."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from . import protocol
from .motion import checks
from .motion.compiler import Floats, Integers
from .motion.stream import NO_SEQ
from .protocol import MAX_MESSAGE_BYTES, MAX_PACKET_SAMPLES, MAX_RATE, MIN_RATE, UNITS

_SAMPLE_BYTES = 12
_FAULTS = {
    checks.BAD_VALUE: ("value", f"xyz holds NaN, an infinity or more than {protocol.MAX_ACCELERATION:g} m/s²"),
    checks.BAD_TIME: ("time", f"t holds NaN, an infinity or more than {protocol.MAX_TIME:g}; send seconds"),
}


class _Packet(msgspec.Struct, gc=False):
    xyz: bytes | list[tuple[float, float, float]]
    t: float | list[float]
    rate: float | None = None
    seq: Annotated[int, msgspec.Meta(ge=0, le=2**53)] | None = None
    unit: str | None = None


class _Malformed(Exception):
    """Its arguments are the reason and the detail."""


_decode = msgspec.msgpack.Decoder(_Packet).decode


@dataclass(frozen=True, slots=True)
class Batch:
    """Packet p is samples `bounds[p]` to `bounds[p + 1]`. `refused` gives a reason and detail for those to skip."""

    bounds: Integers
    seqs: Integers
    times: Floats
    xyz: Floats
    refused: dict[int, tuple[str, str]]


def unpack(bodies: Sequence[bytes]) -> Batch:
    heads: list[float] = []
    values: list[bytes] = []
    listed_times: list[float] = []
    refused: dict[int, tuple[str, str]] = {}
    for index, body in enumerate(bodies):
        # This loop runs once a packet, so the usual packet calls nothing but the decoder.
        try:
            if len(body) > MAX_MESSAGE_BYTES:
                raise _Malformed("size", f"the message is larger than {MAX_MESSAGE_BYTES} bytes; send smaller packets")
            packet = _decode(body)
            xyz, start, rate, seq, unit = packet.xyz, packet.t, packet.rate, packet.seq, packet.unit
            if not isinstance(xyz, bytes):
                xyz = array("f", list(chain.from_iterable(xyz))).tobytes()
            count, spare = divmod(len(xyz), _SAMPLE_BYTES)
            if spare or not 0 < count <= MAX_PACKET_SAMPLES:
                raise _wrong_size(len(xyz))
            scale = 1.0 if unit is None else _scale_of(unit)
            if isinstance(start, list) or rate is None or not MIN_RATE <= rate <= MAX_RATE:
                listed_times += _listed_times(start, rate, count)
                start = rate = 0.0
        except (_Malformed, msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
            refused[index] = _reason_for(error)
            heads += (0.0, 0.0, NO_SEQ, 1.0, 0)
        else:
            heads += (start, rate, NO_SEQ if seq is None else seq, scale, count)
            values.append(xyz)
    raw = np.frombuffer(bytearray().join(values), "<f4").reshape(-1, 3)
    return _batch(np.fromiter(heads, np.float64).reshape(-1, 5), np.array(listed_times, np.float64), raw, refused)


def from_samples(t: ArrayLike, xyz: ArrayLike) -> Batch:
    """A batch of one packet of any length. Raises ValueError where a packet would be refused."""
    with np.errstate(over="ignore"):
        times, raw = np.array(t, np.float64), np.array(xyz, np.float32, order="C")
    if times.ndim != 1 or raw.shape != (len(times), 3):
        raise ValueError(f"expected n times and n rows of x, y, z, but the shapes are {times.shape} and {raw.shape}")
    batch = _batch(np.array([[0.0, 0.0, NO_SEQ, 1.0, len(times)]]), times, raw, {})
    if batch.refused:
        raise ValueError(batch.refused[0][1])
    return batch


def stops(count: int) -> Batch:
    """A batch of `count` packets with no samples, each of which ends a stream."""
    return _batch(np.zeros((count, 5)), np.empty(0), np.empty((0, 3), np.float32), {})


def _batch(heads: Floats, listed_times: Floats, raw: Floats, refused: dict[int, tuple[str, str]]) -> Batch:
    bounds, times, xyz, faults = checks.lay_out(heads, listed_times, raw)
    for index in faults.nonzero()[0].tolist():
        refused[index] = _FAULTS[faults[index]]
    return Batch(bounds, heads[:, checks.SEQ].astype(np.int64), times, xyz, refused)


def _scale_of(unit: str) -> float:
    if unit not in UNITS:
        raise _Malformed("unit", f"unit is {unit[:20]!r}; send 'm/s2' or 'g'")
    return UNITS[unit]


def _listed_times(t: float | list[float], rate: float | None, count: int) -> list[float]:
    if isinstance(t, list):
        if len(t) != count:
            raise _Malformed("time", f"t lists {len(t)} times for {count} samples")
        return t
    if rate is not None:
        raise _Malformed("rate", f"rate is {rate:g}; send {MIN_RATE:g} to {MAX_RATE:g} Hz")
    if count > 1:
        raise _Malformed("rate", "rate is missing; send it, or one time a sample in t")
    return [t]


def _wrong_size(size: int) -> _Malformed:
    if size % _SAMPLE_BYTES:
        return _Malformed("xyz", f"xyz is {size} bytes, which is not a whole number of float32 triples")
    if size == 0:
        return _Malformed("xyz", "xyz holds no samples")
    return _Malformed("size", f"xyz holds {size // _SAMPLE_BYTES} samples; send at most {MAX_PACKET_SAMPLES} a packet")


def _reason_for(error: Exception) -> tuple[str, str]:
    if isinstance(error, _Malformed):
        return error.args[0], error.args[1]
    if isinstance(error, msgspec.ValidationError):
        return "fields", f"the body is not a map with xyz and t of the right types: {str(error)[:200]}"
    if isinstance(error, RecursionError):
        return "nesting", "the body nests too deeply"
    return "msgpack", f"the body is not valid msgpack: {str(error)[:200]}"
