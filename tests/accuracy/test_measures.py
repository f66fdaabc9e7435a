"""The benchmark's own arithmetic, on cases that can be worked out on paper."""

import numpy as np
import pytest

from benchmarks.accuracy import chip
from benchmarks.accuracy.judging import Answer, accuracy, calibration_error, top_accuracy, vote


def test_accuracy_weighs_classes_equally_and_counts_unknown_as_wrong():
    found = [Answer("a", "a", "a", 0.9)] * 8 + [Answer("b", "b", "b", 0.9), Answer("b", "unknown", "b", 0.9)]
    assert (accuracy(found), top_accuracy(found)) == (0.75, 1.0)


def test_overconfidence_and_underconfidence_do_not_cancel():
    timid = [Answer("a", "a", "a", 0.6)] * 2
    rash = [Answer("a", "a", "a", 1.0), Answer("a", "b", "b", 1.0)]
    assert calibration_error(timid + rash) == pytest.approx(0.45)


def test_silence_is_right_only_for_rest():
    assert accuracy([vote("rest", []), vote("wave", [])]) == 0.5


def test_the_chip_rule_fires_once_its_duration_has_passed():
    t = np.arange(200) / 100
    xyz = np.tile([0.0, 0.0, 9.81], (200, 1))
    xyz[100:120] = 0.0
    fired = dict(zip(chip.RULES, chip.alarms(t, xyz), strict=True))
    assert fired[chip.Rule("magnitude", 0.3, 0.15)] == pytest.approx([1.15])
    assert chip.count(fired[chip.Rule("magnitude", 0.3, 0.25)]) == 0
