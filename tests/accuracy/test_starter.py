"""Drops and swings, judged by fits of the starter that never saw the person or the recording."""

import numpy as np
import pytest

from benchmarks.accuracy import drops, early
from benchmarks.accuracy.trials import AS_RECORDED, CUT, HARDWARE, SIMULATED, all_trials


def test_every_real_drop_is_found(data):
    trials = all_trials(data)[AS_RECORDED]
    assert len(trials) == 18
    assert [trial.name for trial in trials if not trial.found()] == []


def test_a_fall_with_its_bounces_is_one_event(data):
    assert [trial.name for trial in all_trials(data)[AS_RECORDED] if trial.repeated()] == []


def test_swings_are_called_swing_and_never_drop(data):
    called, dropped = drops.swings(data)
    assert np.mean(called) >= 0.95
    assert dropped == 0


def test_everyday_motion_raises_at_most_one_false_drop(data):
    assert len(drops.false_drops(data)) <= 1


@pytest.mark.parametrize("falls", [*HARDWARE, CUT, *SIMULATED])
def test_recall_holds(data, falls):
    assert np.mean([trial.found() for trial in all_trials(data)[falls]]) >= 0.95


def test_drops_are_flagged_in_the_air(data):
    assert np.mean([early.delay(trial) is not None for trial in all_trials(data)[AS_RECORDED]]) >= 0.9


def test_false_early_drops_are_rare(data):
    assert early.false_flags_an_hour(data) <= 0.5
