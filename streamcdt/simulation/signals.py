"""Time series on the physics grid, which is finer than a sensor's sampling. Time is the last axis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Rng: TypeAlias = np.random.Generator

STEP = 0.001  # seconds


def steps(seconds: float) -> int:
    return max(1, round(seconds / STEP))


def timeline(seconds: float) -> Array:
    return np.arange(steps(seconds), dtype=np.float64) * STEP


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def reach(t: Array, start: float, seconds: float) -> Array:
    """From 0 to 1 with minimum jerk, as a limb moves between two postures. Its peak rate is 1.875 / seconds."""
    u = np.clip((t - start) / seconds, 0.0, 1.0)
    return u * u * u * (10 + u * (6 * u - 15))


def envelope(t: Array, fade: float) -> Array:
    """1 in the middle of `t`, and smoothly 0 at both ends."""
    fade = min(fade, max(t[-1], STEP) / 2)
    return reach(t, 0, fade) * (1 - reach(t, t[-1] - fade, fade))


def pulse(count: int) -> Array:
    """The force of an elastic contact that lasts `count` steps, with an integral of 1."""
    shape: Array = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 1.5
    return shape / float(shape.sum() * STEP)


def wander(rng: Rng, t: Array, hertz: float) -> Array:
    """A random signal of about unit size and about `hertz`, smooth enough to differentiate twice."""
    spans = t * (2 * hertz)
    index = spans.astype(np.intp)
    u = spans - index
    knots = rng.normal(size=index[-1] + 4)
    a, b, c, d = knots[:-3], knots[1:-2], knots[2:-1], knots[3:]
    spline = np.stack([d - a + 3 * (b - c), 3 * (a + c) - 6 * b, 3 * (c - a), a + 4 * b + c]).take(index, axis=1)
    value: Array = (((spline[0] * u + spline[1]) * u + spline[2]) * u + spline[3]) / 4.15
    return value


def second_derivative(series: Array) -> Array:
    result = np.zeros_like(series)
    result[..., 1:-1] = np.diff(series, 2) / STEP**2
    return result


def resonate(series: Array, hertz: float, damping: float) -> Array:
    """The response of a mass on a damped spring, at rest to begin with: a causal second-order low-pass."""
    count = series.shape[-1]
    ringing = steps(min(8 / (2 * np.pi * hertz * damping), 4.0))
    size = -(-(count + ringing) // 1024) * 1024
    s = 1j * np.fft.rfftfreq(size, STEP) / hertz
    first = series[..., :1]
    spectrum = np.fft.rfft(np.diff(series, prepend=first), size)  # changes, so that unequal ends do not wrap around
    changes = np.fft.irfft(spectrum / (s * s + 2 * damping * s + 1), size)[..., :count]
    response: Array = first + np.cumsum(changes, axis=-1)
    return response
