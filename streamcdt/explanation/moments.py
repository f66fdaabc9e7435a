"""Which moments mattered: hold the sensor still for a stretch, and see how much of the margin is lost."""

from collections.abc import Callable

import numpy as np

from streamcdt.events import SAMPLE_RATE
from streamcdt.motion.compiler import Floats
from streamcdt.protocol import GRAVITY

from .results import Stretch

MAX_STRETCHES = 3

# Several widths, since any part of a long fall can stand in for another, and a short one drowns in a wide window.
_WINDOW_SECONDS = (0.16, 0.32, 0.64, 1.28)
_MAX_WINDOWS = 100  # of each width
_GRAVITY_SECONDS = 0.2
_INFLUENTIAL = 0.3  # of the peak
_LEAST_SHARE = 0.1


def influence_of(samples: Floats, margin: Callable[[Floats], float]) -> Floats:
    """For each sample, its part of the margin lost with the windows that cover it, averaged over their widths."""
    count, whole, still = len(samples), margin(samples), _at_rest(samples)
    # Stilling changes nothing where the sensor already lay still, so those samples get no part of a window's loss.
    unrest = np.minimum(np.linalg.norm(samples - still, axis=1), GRAVITY / 2) + 1e-3
    widths = {min(round(seconds * SAMPLE_RATE), max(count // 2, 1)) for seconds in _WINDOW_SECONDS}
    influence = np.zeros(count)
    for width in widths:
        lost, covers = np.zeros(count), np.zeros(count)
        step = max(width // 4, count // _MAX_WINDOWS, 1)
        for first in range(step - width, count, step):
            window = slice(max(first, 0), first + width)
            stilled = samples.copy()
            stilled[window] = still[window]
            lost[window] += (whole - margin(stilled)) * unrest[window] / unrest[window].sum()
            covers[window] += 1
        influence += lost / np.maximum(covers, 1) / len(widths)
    return influence


def stretches_of(influence: Floats) -> list[Stretch]:
    """The most influential runs of samples, the greatest first."""
    favour = np.maximum(influence, 0.0)
    edges = np.flatnonzero(np.diff(favour > _INFLUENTIAL * favour.max(), prepend=False, append=False))
    runs = [
        Stretch(first / SAMPLE_RATE, stop / SAMPLE_RATE, float(favour[first:stop].sum() / favour.sum()))
        for first, stop in edges.reshape(-1, 2).tolist()
    ]
    runs.sort(key=lambda run: -run.share)
    return runs[:1] + [run for run in runs[1:MAX_STRETCHES] if run.share >= _LEAST_SHARE]


def _at_rest(samples: Floats) -> Floats:
    """1 g along the slowly changing direction of gravity."""
    reach = round(3 * _GRAVITY_SECONDS * SAMPLE_RATE)
    bell = np.exp(-0.5 * np.linspace(-3, 3, 2 * reach + 1) ** 2)
    smooth = np.column_stack([np.convolve(axis, bell)[reach:-reach] for axis in samples.T])
    still: Floats = GRAVITY * smooth / np.maximum(np.linalg.norm(smooth, axis=1, keepdims=True), 1e-9)
    return still
