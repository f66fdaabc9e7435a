import re

import numpy as np
import pytest

from streamcdt.transform import RunningCDT, cdt, inverse_cdt, inverse_signed_cdt, signed_cdt, wasserstein

PARTS = [[0.0, 0.0], [0.0, 0.0]]
CASES = {
    "must not be negative, but signal[1, 0] is -1.0": lambda: cdt([[1, 1], [-1, 5]]),
    "must be finite, but signal[1] is nan": lambda: cdt([1, np.nan]),
    "must be finite, but signal[0] is inf": lambda: cdt([np.inf, 1]),
    "signal is empty": lambda: cdt([]),
    "signal is all zero": lambda: cdt([0, 0]),
    "signal[1] is all zero": lambda: cdt([[1, 0], [0, 0]]),
    "beyond the range of float64": lambda: cdt([1e308, 1e308]),
    "not a single number": lambda: cdt(3),
    "real numbers, not complex128": lambda: cdt([1j]),
    "rectangular": lambda: cdt([[1], [1, 2]]),
    "positions[2] is 1.0 after 2.0": lambda: cdt([1, 1, 1], [0, 2, 1]),
    "positions must rise strictly": lambda: cdt([1, 1], [0, 0]),
    "positions must be finite": lambda: cdt([1, 1], [0, np.nan]),
    "positions has 2 values for 3 samples": lambda: cdt([1, 1, 1], [0, 1]),
    "positions must be one-dimensional": lambda: cdt([1, 1], [[0, 1]]),
    "at least 2 values": lambda: cdt([1], [0]),
    "points must be a whole number": lambda: cdt([1], points=0),
    "points must lie on the reference, [0, 1]": lambda: cdt([1], points=[0.5, 2]),
    "reference is all zero": lambda: cdt([1], reference=[0, 0]),
    "reference must not be negative": lambda: cdt([1], reference=[2, -1]),
    "without a reference": lambda: cdt([1], reference_positions=[0, 1]),
    "transform must be finite": lambda: inverse_cdt([0, np.nan]),
    "transform has 2 values for 3 points": lambda: inverse_cdt([0, 0], reference=[1, 1, 1]),
    "at least 2 points": lambda: inverse_cdt([0]),
    "signal[0] is -inf": lambda: signed_cdt([-np.inf, 1]),
    "must be a SignedCDT": lambda: inverse_signed_cdt(np.zeros(4)),
    "negative_mass must not be negative": lambda: inverse_signed_cdt((*PARTS, 1, -1)),
    "positive_mass has shape (2,)": lambda: inverse_signed_cdt((*PARTS, [1, 1], 1)),
    "other is all zero": lambda: wasserstein([1], [0]),
    "batches of shape (2,) and (3,)": lambda: wasserstein(np.ones((2, 4)), np.ones((3, 4))),
    "window must be a whole number": lambda: RunningCDT(2.5),
    "samples must be one-dimensional": lambda: RunningCDT(2).update([[1, 2]]),
}


@pytest.mark.parametrize("message", CASES)
def test_error_names_the_cause(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        CASES[message]()
