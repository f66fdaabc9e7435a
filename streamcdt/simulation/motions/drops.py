"""The ways in which a device comes to fall."""

import math

import numpy as np

from streamcdt.protocol import GRAVITY
from streamcdt.simulation.body import UP, Act, Fall, Movement, about, along, level_direction, near
from streamcdt.simulation.motions.flight import fly, launch_speed
from streamcdt.simulation.motions.gait import walk
from streamcdt.simulation.motions.hand import unsteadiness
from streamcdt.simulation.signals import STEP, Array, Rng, log_uniform, pulse, reach, steps, timeline


def drop(rng: Rng, height: float, spin: float, surface: str, terminal: float, origin: str) -> Act:
    """Let go from a hand, or pushed over the edge of a table."""
    if origin == "table":
        before, slipping = _slide(rng), rng.uniform(0.06, 0.15)  # it pivots on the edge as it goes
    else:
        before, slipping = None, log_uniform(rng, 0.012, 0.08)
    return _let_go(rng, before, slipping, height, spin, surface, terminal, held=origin == "hand")


def catch(rng: Rng, height: float, spin: float, terminal: float, rise: float) -> Act:
    """Dropped, or tossed up by `rise`, into a hand."""
    if rise < 0.02:
        return drop(rng, height, spin, "hand", terminal, "hand")
    return toss(rng, height, spin, "hand", terminal, rise)


def toss(rng: Rng, height: float, spin: float, surface: str, terminal: float, rise: float) -> Act:
    """Thrown up by `rise` (at most `height`), to land `height` below its highest point."""
    upward = launch_speed(min(rise, height), terminal)
    sinking = rng.uniform(0.1, 0.7)
    dip = -sinking * pulse(steps(rng.uniform(0.25, 0.5)))
    t = timeline(rng.uniform(0.25, 0.55))
    opening = rng.uniform(0.025, 0.07)
    gone = reach(t, t[-1] - opening, opening)
    effort = reach(t, 0, t[-1] * rng.uniform(0.4, 0.9)) * (1 - gone)
    push = effort * (sinking + upward + GRAVITY * gone.sum() * STEP) / (effort.sum() * STEP)
    throw = along(near(rng, UP, 0.12), push) - along(UP, GRAVITY * gone) + unsteadiness(rng, t, 0.7)
    wrist = steps(0.1)  # the flick that gives the spin
    windup = Movement.straight(np.hstack([along(UP, dip), throw[:, :-wrist]]))
    flight, impact = fly(rng, throw[:, -wrist:], height, spin, surface, terminal, upward)
    fall = Fall(windup.seconds + wrist * STEP - opening / 2, windup.seconds + impact, height)
    return Act(windup.then(flight), True, surface == "hand", fall)


def walk_drop(
    rng: Rng, height: float, spin: float, surface: str, terminal: float, seconds: float, place: str, cadence: float
) -> Act:
    """Slipping from a hand, pocket or bag after `seconds` of walking."""
    walking = walk(rng, seconds, place, cadence, stops=False)
    act = _let_go(rng, walking, log_uniform(rng, 0.02, 0.12), height, spin, surface, terminal, held=True)
    lead_in = "walk-swinging" if place == "swinging-hand" else "carrying"
    return Act(act.movement, True, act.held_after, act.fall, lead_in)


def _let_go(
    rng: Rng,
    before: Movement | None,
    slipping: float,
    height: float,
    spin: float,
    surface: str,
    terminal: float,
    held: bool,
) -> Act:
    t = timeline(slipping)
    gone = reach(t, 0, t[-1])
    supported: Array = np.zeros((3, 1)) if before is None else before.acceleration[:, -1:]
    lead = supported * (1 - gone) - along(UP, GRAVITY * gone)
    movement, impact = fly(rng, lead, height, spin, surface, terminal, head_start=slipping / 2)
    start = 0.0 if before is None else before.seconds
    fall = Fall(start + slipping / 2, start + impact, height)
    return Act(movement if before is None else before.then(movement), held, surface == "hand", fall)


def _slide(rng: Rng) -> Movement:
    """A shove, then friction that judders, with a little yaw."""
    t = timeline(rng.uniform(0.2, 0.6))
    shove = np.zeros(t.size)
    count = steps(rng.uniform(0.04, 0.15))
    shove[:count] = rng.uniform(0.1, 0.5) * pulse(count)
    acceleration = along(level_direction(rng), shove) + unsteadiness(rng, t, rng.uniform(0.1, 0.6), 30)
    return Movement(acceleration, about(UP, rng.uniform(-1, 1) * math.sqrt(t[-1]) * reach(t, 0, t[-1])))
