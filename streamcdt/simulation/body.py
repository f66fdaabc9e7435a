"""Rigid-body kinematics. The world's x points ahead, y left and z up; a turn is a unit quaternion (w, x, y, z)."""

from dataclasses import dataclass

import numpy as np

from streamcdt.protocol import GRAVITY
from streamcdt.simulation.signals import STEP, Array, Rng, second_derivative

AHEAD, LEFT, UP = np.eye(3)
NO_TURN = np.array([[1.0], [0.0], [0.0], [0.0]])


def along(direction: Array, amount: Array) -> Array:
    return direction[:, None] * amount


def any_direction(rng: Rng, dimensions: int = 3) -> Array:
    vector = rng.normal(size=dimensions)
    return vector / float(np.linalg.norm(vector))


def level_direction(rng: Rng) -> Array:
    return np.append(any_direction(rng, 2), 0.0)


def near(rng: Rng, direction: Array, spread: float) -> Array:
    vector: Array = direction + rng.normal(0, spread, 3)
    return vector / float(np.linalg.norm(vector))


def about(axis: Array, angle: Array) -> Array:
    return np.vstack([np.cos(angle / 2), along(axis, np.sin(angle / 2))])


def compose(outer: Array, inner: Array) -> Array:
    """The turn `inner` followed by the turn `outer`."""
    a, b, c, d = outer
    w, x, y, z = inner
    return np.stack(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    )


def rotate(turn: Array, vector: Array) -> Array:
    w, x, y, z = turn
    a, b, c = vector
    p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return np.stack([a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p])


def lever(turn: Array, arm: Array) -> Array:
    """The centripetal and tangential acceleration of the tip of `arm` as it turns about its root."""
    return second_derivative(rotate(turn, arm))


@dataclass(frozen=True)
class Movement:
    """The acceleration of the centre of mass (3 × n) and the turn since the start (4 × n), in the world's frame."""

    acceleration: Array
    turn: Array

    @classmethod
    def straight(cls, acceleration: Array) -> "Movement":
        return cls(acceleration, np.broadcast_to(NO_TURN, (4, acceleration.shape[1])))

    @property
    def seconds(self) -> float:
        return float(self.acceleration.shape[1] * STEP)

    def then(self, *following: "Movement") -> "Movement":
        turns = [self.turn]
        for movement in following:
            turns.append(compose(movement.turn, turns[-1][:, -1]))
        return Movement(np.hstack([part.acceleration for part in (self, *following)]), np.hstack(turns))

    def specific_force(self, orientation: Array, offset: Array) -> Array:
        """What an ideal accelerometer reads at `offset` from the centre of mass, starting in `orientation`."""
        attitude = compose(self.turn, orientation)
        force = self.acceleration + lever(attitude, offset)
        force[2] += GRAVITY
        attitude[0] *= -1  # the inverse turn, from the world to the device
        return rotate(attitude, force)


@dataclass(frozen=True)
class Fall:
    """Seconds from the start of the act, and metres from the highest point down to the first impact."""

    release: float
    impact: float
    height: float


@dataclass(frozen=True)
class Act:
    """A movement from rest to rest. `lead_in` names another motion that fills the time until the release."""

    movement: Movement
    held_before: bool = True
    held_after: bool = True
    fall: Fall | None = None
    lead_in: str | None = None
