"""What an accelerometer makes of the force on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamcdt.protocol import GRAVITY
from streamcdt.simulation.body import any_direction
from streamcdt.simulation.signals import STEP, Array, Rng, log_uniform, resonate

Triple = tuple[float, float, float]

_LOSS_BURST = 4  # samples lost together, as in one radio packet
_LIMITS = {"rate": (2, 2000), "range_g": (1, 400), "noise": (0, 10), "jitter": (0, 0.9), "loss": (0, 0.9)}
_VECTORS = {"bias": (3, GRAVITY), "scale_error": (3, 0.5), "offset": (3, 0.5), "orientation": (4, math.inf)}


@dataclass(frozen=True)
class SensorModel:
    """An accelerometer in a device. The defaults are like a phone lying face up."""

    rate: float = 100.0  # Hz
    range_g: float = 16.0  # each axis clips here
    noise: float = 0.02  # m/s², standard deviation
    bias: Triple = (0.0, 0.0, 0.0)  # m/s²
    scale_error: Triple = (0.0, 0.0, 0.0)  # 0.01 reads 1 % high
    jitter: float = 0.0  # the share of its period within which a sample's time varies
    loss: float = 0.0  # the share of samples that never arrive
    orientation: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)  # at first; (w, x, y, z), device to world
    bandwidth: float | None = 40.0  # Hz, of the anti-alias filter; without one a short impact can fall between samples
    offset: Triple = (0.01, 0.025, 0.002)  # metres from the device's centre of mass

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            _check(name, getattr(self, name), low, high)
        if self.bandwidth is not None:
            _check("bandwidth", self.bandwidth, 1, 1000)
        for name, (size, limit) in _VECTORS.items():
            vector = getattr(self, name)
            if not isinstance(vector, tuple | list | np.ndarray) or len(vector) != size:
                raise ValueError(f"{name} must be {size} numbers, not {vector!r}")
            for value in vector:
                _check(f"each part of {name}", value, -limit, limit)
            object.__setattr__(self, name, tuple(float(value) for value in vector))
        if not 0 < math.hypot(*self.orientation) < math.inf:
            raise ValueError("orientation must be a finite quaternion other than zero")

    @classmethod
    def random(cls, rng: Rng) -> "SensorModel":
        """Anything from a cheap board to a good phone: 25 to 400 Hz, 2 to 16 g, bias to 0.1 g, any orientation."""
        rate = float(rng.choice([25, 50, 100, 200, 400]) if rng.random() < 0.6 else log_uniform(rng, 25, 400))
        return cls(
            rate=rate,
            range_g=float(rng.choice([2, 4, 8, 16])),
            noise=log_uniform(rng, 0.005, 0.12),
            bias=tuple(any_direction(rng) * 0.1 * GRAVITY * rng.random()),
            scale_error=tuple(rng.uniform(-0.03, 0.03, 3)),
            jitter=rng.uniform(0, 0.6) if rng.random() < 0.5 else 0.0,
            loss=rng.uniform(0, 0.03) if rng.random() < 0.25 else 0.0,
            orientation=any_orientation(rng),
            bandwidth=rate * rng.uniform(0.25, 0.5) if rng.random() < 0.7 else None,
            offset=tuple(any_direction(rng) * log_uniform(rng, 0.005, 0.06)),
        )


def any_orientation(rng: Rng) -> tuple[float, float, float, float]:
    w, x, y, z = any_direction(rng, 4)
    return w, x, y, z


def measure(sensor: SensorModel, rng: Rng, force: Array, start: float) -> tuple[Array, NDArray[np.float32]]:
    """Sample `force`, which begins at the time `start`. Consecutive calls continue one grid of sample times."""
    if sensor.bandwidth is not None:
        force = resonate(force, sensor.bandwidth, math.sqrt(0.5))  # a Butterworth filter
    grid = start + np.arange(force.shape[1]) * STEP
    first, stop = (math.ceil(time * sensor.rate - 1e-4) for time in (start, start + grid.size * STEP))
    ticks = np.arange(first, stop)
    t = (ticks + sensor.jitter * rng.random(ticks.size)) / sensor.rate
    arrives = np.repeat(rng.random(ticks.size // _LOSS_BURST + 1) >= sensor.loss, _LOSS_BURST)[: ticks.size]
    arrives[:1] = True
    t = t[arrives]
    xyz = np.stack([np.interp(t, grid, axis) for axis in force], axis=1)
    xyz = xyz * (1 + np.array(sensor.scale_error)) + sensor.bias + rng.normal(0, sensor.noise, xyz.shape)
    limit = sensor.range_g * GRAVITY
    return t, np.clip(xyz, -limit, limit).astype(np.float32)


def _check(name: str, value: object, low: float, high: float) -> None:
    number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not number or not low <= value <= high:  # type: ignore[operator]
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
