"""Recordings that already hold an episode's 50 Hz samples, as `streamcdt export` writes them."""

import numpy as np

from streamcdt.events import SAMPLE_RATE
from streamcdt.protocol import MAX_ACCELERATION
from streamcdt.recordings.reader import Recording

_EARLY = 1e-12  # seconds, so that rounding never puts a step's edge into the next step


def undo_resampling(recording: Recording) -> Recording:
    """A signal whose means over steps of 1 / SAMPLE_RATE are the samples, bit for bit.

    Resampling takes such means, so doing it to the samples themselves would blunt every impact a second time.
    A recording at any other rate is returned as it is.
    """
    if not np.allclose(np.diff(recording.t), 1 / SAMPLE_RATE):
        return recording
    means = recording.xyz
    before, after = np.vstack([means[:1], means]), np.vstack([means, means[-1:]])
    # Each edge takes the neighbour nearer to zero, rounded so coarsely that the middles are exact in float32.
    edges = np.median([before, after, np.zeros_like(before)], axis=0).astype(np.float64)
    grain = 4.0 * np.spacing(np.maximum(np.abs(before), np.abs(after))).astype(np.float64)
    edges = np.trunc(edges / grain) * grain
    xyz = np.empty((2 * len(means) + 1, 3), np.float32)
    xyz[0::2], xyz[1::2] = edges, 2.0 * means - 0.5 * (edges[:-1] + edges[1:])
    t = np.arange(len(xyz)) / (2 * SAMPLE_RATE)
    t[1:] -= _EARLY
    return Recording(recording.t[0] + t, xyz.clip(-MAX_ACCELERATION, MAX_ACCELERATION))
