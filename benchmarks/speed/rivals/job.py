"""The daemon's job as it is usually written: numpy and scipy a packet, and a river pipeline an episode."""

import json
import sqlite3
import time
from collections import deque
from pathlib import Path

import msgpack
import numpy as np
import zmq
from river import linear_model, preprocessing
from scipy.signal import lfilter

GRAVITY = 9.80665
OPEN_LEVEL, CLOSE_LEVEL = 0.5, 0.35  # m/s²
PRE_ROLL, HANG, LONGEST = 4, 6, 100  # packets
_LEVELS = (np.arange(24) + 0.5) / 24
_LOW_PASS = np.array([0.08]), np.array([1.0, -0.92])


class Tracker:
    """One sensor's gravity filter and hysteresis."""

    def __init__(self, sensor):
        self.sensor, self.filter, self.recent = sensor, None, deque(maxlen=PRE_ROLL)
        self.open, self.start, self.quiet, self.warned = None, 0.0, 0, False

    def feed(self, packet):
        """Events as (kind, sensor, start, samples)."""
        xyz = np.frombuffer(packet["xyz"], "<f4").reshape(-1, 3)
        if self.filter is None:
            self.filter = -_LOW_PASS[1][1] * xyz[:1]
        gravity, self.filter = lfilter(*_LOW_PASS, xyz, axis=0, zi=self.filter)
        activity = np.sqrt(np.square(xyz - gravity).sum() / len(xyz))
        if self.open is None:
            self.recent.append(xyz)
            if activity > OPEN_LEVEL:
                self.open, self.start, self.quiet, self.warned = list(self.recent), packet["t"], 0, False
            return []
        self.open.append(xyz)
        falling = np.linalg.norm(xyz, axis=1).max() < 0.3 * GRAVITY
        self.quiet = 0 if falling or activity > CLOSE_LEVEL else self.quiet + 1
        if falling and not self.warned:
            self.warned = True
            return [("early", self.sensor, self.start, None)]
        if self.quiet < HANG and len(self.open) < LONGEST:
            return []
        samples, self.open = np.concatenate(self.open), None
        self.recent.clear()
        return [("episode", self.sensor, self.start, samples)]


def features(xyz):
    """CDTs over time, of amplitudes and of spectra: 360 numbers."""
    motion = xyz - xyz.mean(axis=0)
    size, jerk = np.linalg.norm(xyz, axis=1), np.linalg.norm(np.diff(xyz, axis=0), axis=1)
    spectra = np.abs(np.fft.rfft(motion, axis=0)).T ** 2
    densities = [np.square(motion).sum(axis=1), jerk**2, np.maximum(GRAVITY - size, 0), np.maximum(size - GRAVITY, 0)]
    blocks = []
    for density in [*densities, *np.square(motion).T, *spectra]:
        mass = np.cumsum(density + 1e-9)
        blocks.append(np.interp(_LEVELS, mass / mass[-1], np.linspace(0, 1, len(mass))))
    blocks += [np.quantile(values, _LEVELS) for values in (size, jerk, *xyz.T)]
    return dict(enumerate(np.concatenate(blocks).tolist()))


class Judge:
    """Taught on noise: its verdicts mean nothing, and cost what real ones would."""

    def __init__(self):
        self.model = preprocessing.StandardScaler() | linear_model.SoftmaxRegression()
        rng = np.random.default_rng(0)
        for label in ("swing", "drop", "other") * 3:
            self.model.learn_one(features(rng.normal(0, 5, (200, 3))), label)

    def __call__(self, event):
        kind, sensor, start, samples = event
        message = {"kind": kind, "sensor": sensor, "start": start, "label": "drop"}
        if kind == "episode":
            scores = self.model.predict_proba_one(features(samples))
            message |= {"label": max(scores, key=scores.get), "scores": scores, "time": time.time()}
        return message, samples


class Output:
    """Stores, then publishes."""

    def __init__(self, publish, folder):
        self.socket = zmq.Context.instance().socket(zmq.PUB)
        self.socket.bind(publish)
        self.database = sqlite3.connect(Path(folder, "episodes.db"))
        self.database.execute("PRAGMA journal_mode = WAL")
        self.database.execute("CREATE TABLE episodes (message TEXT, xyz BLOB)")

    def write(self, verdicts):
        with self.database:
            for message, samples in verdicts:
                if samples is not None:
                    row = json.dumps(message), samples.tobytes()
                    message["id"] = self.database.execute("INSERT INTO episodes VALUES (?, ?)", row).lastrowid
        for message, _ in verdicts:
            self.socket.send_multipart(["{kind}/{label}/{sensor}".format_map(message).encode(), msgpack.packb(message)])
