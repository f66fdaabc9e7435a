"""The feature bank, written in the order that `layout` names."""

import math

import numpy as np

from streamcdt.events import SAMPLE_RATE

from ..compiler import Floats, compiled, kernel, plain
from ..signals import SIGNALS, sums_of
from . import frame
from .cdts import TIME_LEVELS, carried_along, compress, signed_cdt, spectrum_cdt, time_cdt, value_cdt
from .falling import falling_features
from .frame import STEPS, direction, dot, mean_of
from .layout import ANY_ORIENTATION_WIDTH, SHAPE_POINTS

_POSTURE_TICKS = 8


@compiled
def describe(samples: Floats, sums: Floats, width: int) -> Floats:
    """An episode's first `width` features: those that ignore orientation, then those that need a fixed mounting."""
    out = np.zeros(width)
    channels = frame.channels_of(samples, sums)
    centre, spread, edges = frame.time_scale(channels)
    path = np.empty(3 * STEPS)
    for axis in range(3):
        carried_along(channels[axis], edges, path, axis * STEPS)
    size = 0.1
    for value in path:
        size += value * value / STEPS
    size = math.sqrt(size)

    out[0] = math.log(spread / SAMPLE_RATE)
    out[1] = math.log(size)
    at = plain(2)
    for signal in range(len(SIGNALS)):
        at = time_cdt(sums[:, signal], TIME_LEVELS, centre, spread, out, at)
    for channel in range(frame.MAGNITUDE, len(frame.CHANNELS)):
        at = value_cdt(channels[channel], 0.2 if channel == frame.JERK_SIZE else 1.0, out, at)
    for channel in (frame.MAGNITUDE, frame.VERTICAL):
        at = spectrum_cdt(channels[channel], out, at)
    for channel in (frame.MAGNITUDE, frame.VERTICAL, frame.HORIZONTAL):
        at = carried_along(channels[channel], edges, out, at)
        for k in range(at - STEPS, at):
            out[k] = compress(out[k] / size)
    at = _shape(path, size, out, at)
    at = _turning(samples, channels, out, at)
    at = falling_features(sums, out, at)
    if width == ANY_ORIENTATION_WIDTH:
        return out

    for axis in range(3):
        at = value_cdt(channels[axis], 1.0, out, at)
        at = signed_cdt(channels[axis], centre, spread, out, at)
        at = spectrum_cdt(channels[axis], out, at)
        for k in range(STEPS):
            out[at + k] = path[axis * STEPS + k] / size
        at += STEPS
    _posture(samples, channels, out, at)
    return out


def describe_samples(samples: Floats, width: int) -> Floats:
    """The features of stored samples, equal to those that the same episode gave as it streamed in."""
    return describe(samples, sums_of(samples), width)


@kernel
def _shape(path: Floats, size: float, out: Floats, at: int) -> int:
    """Inner products between points of the path: its shape, whichever way the sensor faces."""
    merged = STEPS // SHAPE_POINTS
    points = np.zeros((SHAPE_POINTS, 3))
    for axis in range(3):
        for k in range(STEPS):
            points[k // merged, axis] += path[axis * STEPS + k] / (merged * size)
    for first in range(SHAPE_POINTS):
        for second in range(first):
            product = 0.0
            for axis in range(3):
                product += points[first, axis] * points[second, axis]
            out[at] = compress(product)
            at += 1
    return at


@kernel
def _ends(samples: Floats) -> tuple[tuple[float, float, float], ...]:
    """The direction of gravity before the motion, over it, and after it."""
    count, zero = len(samples), plain(0)
    ticks = min(_POSTURE_TICKS, count)
    before, after = mean_of(samples, zero, ticks), mean_of(samples, count - ticks, count)
    return direction(before), direction(mean_of(samples, zero, count)), direction(after)


@kernel
def _rotation(channels: Floats) -> tuple[float, float, float]:
    """The axis about which the acceleration turns, as long as it turns consistently."""
    x = y = z = 0.0
    total = 1.0
    for i in range(3, channels.shape[1]):
        a = (channels[0, i - 3], channels[1, i - 3], channels[2, i - 3])
        b = (channels[0, i], channels[1, i], channels[2, i])
        turn = (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])
        x, y, z = x + turn[0], y + turn[1], z + turn[2]
        total += math.sqrt(dot(turn, turn))
    return x / total, y / total, z / total


@kernel
def _turning(samples: Floats, channels: Floats, out: Floats, at: int) -> int:
    before, during, after = _ends(samples)
    for k, (a, b) in enumerate(((before, after), (before, during), (during, after))):
        out[at + k] = math.sqrt(max(2.0 - 2.0 * dot(a, b), 0.0))
    rotation = _rotation(channels)
    out[at + 3] = math.sqrt(dot(rotation, rotation))
    out[at + 4] = dot(rotation, during)
    return at + 5


@kernel
def _posture(samples: Floats, channels: Floats, out: Floats, at: int) -> None:
    before, during, after = _ends(samples)
    rotation = _rotation(channels)
    for axis in range(3):
        other = (axis + 1) % 3
        product, power, other_power = 0.0, 0.1, 0.1
        for i in range(channels.shape[1]):
            product += channels[axis, i] * channels[other, i]
            power += channels[axis, i] * channels[axis, i]
            other_power += channels[other, i] * channels[other, i]
        out[at + axis] = before[axis]
        out[at + 3 + axis] = during[axis]
        out[at + 6 + axis] = after[axis]
        out[at + 9 + axis] = rotation[axis]
        out[at + 12 + axis] = product / math.sqrt(power * other_power)
