from dataclasses import replace

import numpy as np
import pytest

from streamcdt.protocol import GRAVITY
from streamcdt.simulation import SensorModel, simulate


def test_a_seed_fixes_the_take_and_the_motion_is_the_same_on_any_sensor():
    assert np.array_equal(simulate("toss", 1).xyz, simulate("toss", 1).xyz)
    assert simulate("toss", 1).truth != simulate("toss", 2).truth
    assert simulate("toss", 1).truth == simulate("toss", 1, SensorModel.random(np.random.default_rng(0))).truth


@pytest.mark.parametrize("range_g", [2, 16])
def test_each_axis_clips_at_the_range(range_g):
    take = simulate("drop", 1, SensorModel(range_g=range_g), height=5, surface="carpet")
    assert np.abs(take.xyz).max() == pytest.approx(range_g * GRAVITY)


def test_orientation_scale_bias_and_noise_show_at_rest():
    on_its_side = SensorModel(orientation=(1, 1, 0, 0), bias=(0.5, 0, 0), scale_error=(0, 0.02, 0), noise=0.1)
    xyz = simulate("rest", 1, on_its_side, place="table", seconds=20).xyz
    assert xyz.mean(axis=0) == pytest.approx([0.5, 1.02 * GRAVITY, 0], abs=0.01)
    assert xyz.std(axis=0) == pytest.approx(0.1, rel=0.1)


def test_jitter_and_loss_keep_time_rising():
    t = simulate("rest", 1, SensorModel(rate=200, jitter=0.8, loss=0.2), seconds=27).t
    assert np.diff(t).min() > 0
    assert np.diff(t).min() < 0.4 / 200
    assert t.size == pytest.approx(0.8 * 200 * 30, rel=0.05)


def test_the_anti_alias_filter_is_3_db_down_at_its_bandwidth():
    sensor = SensorModel(rate=400, noise=0, bandwidth=None)
    raw, filtered = (
        simulate("shake", 1, model, hertz=5, seconds=10).xyz[:, 2].std()
        for model in (sensor, replace(sensor, bandwidth=5))
    )
    assert filtered / raw == pytest.approx(np.sqrt(0.5), abs=0.04)


def test_random_sensors_cover_the_stated_hardware():
    rng = np.random.default_rng(0)
    sensors = [SensorModel.random(rng) for _ in range(200)]
    assert (min(s.rate for s in sensors), max(s.rate for s in sensors)) == (25, 400)
    assert {s.range_g for s in sensors} == {2, 4, 8, 16}
    assert 0.09 < max(np.linalg.norm(s.bias) for s in sensors) / GRAVITY <= 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate("fly", 0), "choose from pendulum, stroke"),
        (lambda: simulate("drop", 0, hieght=1), "choose from height"),
        (lambda: simulate("drop", 0, surface="lava"), "hard, carpet, soft"),
        (lambda: simulate("drop", 0, height=float("nan")), "height of drop must be a number"),
        (lambda: SensorModel(rate=0), "rate must be"),
        (lambda: SensorModel(bias=0.1), "bias must be 3 numbers"),
        (lambda: SensorModel(orientation=(0, 0, 0, 0)), "orientation"),
    ],
)
def test_bad_arguments_name_the_choices(call, message):
    with pytest.raises(ValueError, match=message):
        call()
