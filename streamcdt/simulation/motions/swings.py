"""Arm swings: a free pendulum, and strokes of a two-link arm."""

import math

import numpy as np

from streamcdt.protocol import GRAVITY
from streamcdt.simulation.body import AHEAD, LEFT, UP, Act, Movement, about, compose, lever, near
from streamcdt.simulation.motions.hand import unsteadiness
from streamcdt.simulation.signals import Rng, envelope, reach, timeline

# The axis of the forward stroke, and where the arm points before the backswing.
STROKES = {
    "bowl": (-LEFT, -UP + 0.3 * AHEAD),
    "forehand": (UP - 0.4 * LEFT, AHEAD - 0.5 * UP),
    "backhand": (-UP - 0.3 * LEFT, AHEAD - 0.4 * UP),
    "throw": (LEFT + 0.3 * UP, AHEAD + 0.5 * UP),
}


def pendulum(rng: Rng, seconds: float, length: float, angle: float) -> Act:
    """A hanging arm, brought up to `angle` degrees either way and swinging at its natural period."""
    t = timeline(seconds)
    amplitude = math.radians(angle)
    # The large-angle solution, to the third harmonic; the period uses two steps of the arithmetic-geometric mean.
    cosine = math.cos(amplitude / 2)
    phase = t * math.sqrt(GRAVITY / length) * ((1 + math.sqrt(cosine)) / 2) ** 2
    third = amplitude**3 / 192
    swing = ((amplitude + third) * np.sin(phase) + third * np.sin(3 * phase)) * envelope(t, 0.8)
    shoulder = about(near(rng, LEFT, 0.05), swing)
    wrist = about(near(rng, UP, 0.5), rng.uniform(-0.3, 0.3) * swing)
    acceleration = lever(shoulder, -length * UP) + unsteadiness(rng, t, rng.uniform(0.1, 0.4), 5)
    return Act(Movement(acceleration, compose(shoulder, wrist)))


def stroke(rng: Rng, kind: str, speed: float) -> Act:
    """A backswing, then a stroke in which the hand reaches about `speed`, with the forearm whipping after the arm."""
    axis, pointing = (near(rng, direction, 0.2) for direction in STROKES[kind])
    upper_arm, forearm = rng.uniform(0.15, 0.32), rng.uniform(0.3, 0.42)
    back, through, bend = rng.uniform(0.5, 1.3), rng.uniform(0.3, 1.0), rng.uniform(0.1, 0.9)
    forward = max(0.3, 1.875 * ((back + through) * (upper_arm + forearm) + bend * forearm) / speed)
    backward = rng.uniform(0.55, 1.1)
    begin = backward * rng.uniform(0.75, 1.1)
    lag = forward * rng.uniform(0.05, 0.3)
    stop = begin + forward + lag
    recovery, recovered = (rng.uniform(0.8, 1.3), 1.0) if rng.random() < 0.4 else (rng.uniform(0.25, 0.4), 0.06)
    t = timeline(stop + recovery)

    winding, whip = reach(t, 0, backward), reach(t, begin + lag, forward * rng.uniform(0.6, 1))
    returning = recovered * reach(t, stop - 0.15, recovery + 0.14)
    shoulder = about(axis, (back + through) * reach(t, begin, forward) - back * winding - through * returning)
    elbow = compose(shoulder, about(near(rng, axis, 0.3), bend * (whip - winding)))
    roll = about(pointing, rng.normal(0, 0.5) * (winding - whip) + rng.normal(0, 0.5) * (whip - returning))
    acceleration = lever(shoulder, upper_arm * pointing) + lever(elbow, forearm * near(rng, pointing, 0.3))
    effort = 0.25 + 0.12 * speed * np.exp(-(((t - stop + 0.3 * forward) / 0.2) ** 2))
    return Act(Movement(acceleration + effort * unsteadiness(rng, t, rng.uniform(0.8, 2.4)), compose(elbow, roll)))
