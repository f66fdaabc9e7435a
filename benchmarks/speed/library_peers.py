"""Prints a peer's microseconds an item: PEER INPUTS.npy. It runs in the peer's interpreter, without streamcdt."""

import sys

import numpy as np

from .timing import microseconds_each


def pytranskit(signals):
    from pytranskit.optrans.continuous.cdt import CDT

    count = signals.shape[1]
    forward, x, reference = CDT().forward, np.linspace(0, 1, count), np.full(count, 1 / count)
    return microseconds_each(lambda: [forward(x, reference, x, signal) for signal in signals], len(signals))


def aeon(episodes):
    from aeon.classification.convolution_based import MiniRocketClassifier

    model = MiniRocketClassifier(random_state=0).fit(episodes, np.arange(len(episodes)) % 2)
    return microseconds_each(lambda: model.predict(episodes), len(episodes))


if __name__ == "__main__":
    print({"pytranskit": pytranskit, "aeon": aeon}[sys.argv[1]](np.load(sys.argv[2])))
