"""Ways to put samples through an engine, shared by tests."""

import msgpack
import numpy as np

from streamcdt.engine import Engine
from streamcdt.events import Episode
from streamcdt.learning import Example
from streamcdt.motion.whole import Cut, cut_episodes
from streamcdt.protocol import GRAVITY
from streamcdt.simulation import simulate


def packet(t, xyz, **fields):
    t = t.tolist() if isinstance(t, np.ndarray) else t
    return msgpack.packb({"t": t, "xyz": np.asarray(xyz, "<f4").tobytes(), **fields})


def still(count):
    return np.tile(np.float32([0, 0, GRAVITY]), (count, 1))


def only_episodes(events):
    return [event for event in events if isinstance(event, Episode)]


def events_of(classifier, t, xyz):
    engine = Engine(classifier)
    return engine.feed_samples("sensor", t, xyz) + engine.finish()


def episodes_of(classifier, t, xyz):
    return only_episodes(events_of(classifier, t, xyz))


def samples_of(motion, seed, sensor=None):
    """The main episode of a simulated motion."""
    take = simulate(motion, seed, sensor)
    return max(cut_episodes(take.t, take.xyz), key=Cut.strength).samples


def examples_of(motion, seeds, sensor=None):
    return [Example(samples_of(motion, seed, sensor), motion) for seed in seeds]
