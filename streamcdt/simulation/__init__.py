"""Accelerometer signals simulated from rigid-body physics, seeded and with ground truth.

>>> take = simulate("drop", seed=1, height=1.25)
>>> round(take.truth[0].impact - take.truth[0].release, 1)
0.5
"""

from streamcdt.simulation.catalogue import MOTIONS
from streamcdt.simulation.performer import Performer, Take, Truth, simulate
from streamcdt.simulation.scenario import Scenario
from streamcdt.simulation.scenario_file import ScenarioError, load_scenario
from streamcdt.simulation.sensor import SensorModel

__all__ = [
    "MOTIONS",
    "Performer",
    "Scenario",
    "ScenarioError",
    "SensorModel",
    "Take",
    "Truth",
    "load_scenario",
    "simulate",
]
