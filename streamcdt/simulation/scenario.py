"""A script for simulated sensors: which motions, in what order, on what hardware."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from streamcdt.simulation.performer import Performer, Take
from streamcdt.simulation.sensor import SensorModel, any_orientation
from streamcdt.simulation.signals import Rng

# A value, a (low, high) range of numbers, or several names to choose from.
Setting: TypeAlias = float | str | tuple[float, ...] | tuple[str, ...]


@dataclass(frozen=True)
class Step:
    motion: str
    parameters: Mapping[str, Setting]
    pause: Setting
    weight: float


@dataclass(frozen=True)
class Scenario:
    """`sequence` is played in order, then `mix` is drawn from for ever. Without a mix, the sequence repeats."""

    name: str
    description: str
    seed: int
    sequence: tuple[Step, ...]
    mix: tuple[Step, ...]
    sensor: Mapping[str, Any]  # fields of SensorModel
    random_sensor: bool

    def performer(self, sensor_index: int, seed: int | None = None) -> Performer:
        """The device with this index, before it has moved."""
        rng = np.random.default_rng(self._entropy(sensor_index, seed, 1))
        model = SensorModel.random(rng) if self.random_sensor else SensorModel(orientation=any_orientation(rng))
        return Performer(replace(model, **self.sensor), self._entropy(sensor_index, seed, 2))

    def takes(self, sensor_index: int, seed: int | None = None) -> Iterator[Take]:
        """An endless stream for one sensor, with no jump between takes. `seed` replaces the scenario's own."""
        performer = self.performer(sensor_index, seed)
        rng = np.random.default_rng(self._entropy(sensor_index, seed, 3))
        for step in self._steps(rng):
            half = _draw(rng, step.pause) / 2
            parameters = {name: _draw(rng, setting) for name, setting in step.parameters.items()}
            yield performer.perform(step.motion, before=half, after=half, **parameters)

    def _steps(self, rng: Rng) -> Iterator[Step]:
        yield from self.sequence if self.mix else itertools.cycle(self.sequence)
        weights = np.array([step.weight for step in self.mix])
        while True:
            yield self.mix[rng.choice(weights.size, p=weights / weights.sum())]

    def _entropy(self, sensor_index: int, seed: int | None, purpose: int) -> tuple[int, int, int]:
        return purpose, sensor_index, self.seed if seed is None else seed


def _draw(rng: Rng, setting: Setting) -> Any:
    if not isinstance(setting, tuple):
        return setting
    if isinstance(setting[0], str):
        return setting[rng.integers(len(setting))]
    return rng.uniform(float(setting[0]), float(setting[1]))
