from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipk

from streamcdt.protocol import GRAVITY
from streamcdt.simulation import MOTIONS, SensorModel, simulate
from streamcdt.simulation.body import UP, Movement, about
from streamcdt.simulation.catalogue import Number
from streamcdt.simulation.signals import STEP, timeline

IDEAL = SensorModel(rate=1000, range_g=400, noise=0, bandwidth=None, offset=(0, 0, 0))


def magnitude(take, start=-np.inf, end=np.inf):
    return np.linalg.norm(take.xyz[(take.t >= start) & (take.t < end)], axis=1)


def longest_run(mask):
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return np.diff(edges)[::2].max(initial=0) * STEP


@pytest.mark.parametrize("height", [0.1, 0.25, 1, 10])
def test_fall_time_follows_height_in_the_truth_and_the_signal(height):
    take = simulate("drop", 1, IDEAL, height=height, terminal=1000, origin="hand")
    (truth,) = take.truth
    expected = np.sqrt(2 * height / GRAVITY)
    assert truth.impact - truth.release == pytest.approx(expected, abs=0.002)
    assert longest_run(magnitude(take, end=truth.impact + 0.01) < GRAVITY / 2) == pytest.approx(expected, abs=0.01)
    assert truth.height == height


def test_toss_flies_up_and_then_down():
    (truth,) = simulate("toss", 2, IDEAL, height=2, rise=0.5, terminal=1000).truth
    assert truth.impact - truth.release == pytest.approx(np.sqrt(4 / GRAVITY) + np.sqrt(1 / GRAVITY), abs=0.04)


def test_drag_bears_the_weight_at_terminal_speed():
    take = simulate("drop", 3, IDEAL, height=60, terminal=8, spin=0, origin="hand")
    (truth,) = take.truth
    assert truth.impact - truth.release == pytest.approx(60 / 8 + 8 * np.log(2) / GRAVITY, abs=0.01)
    assert take.xyz[take.t < truth.impact - 0.01][-500:, 2] == pytest.approx(GRAVITY, rel=0.01)


@pytest.mark.parametrize("motion", ["drop", "toss", "catch", "jumping"])
@pytest.mark.parametrize("seed", range(8))
def test_momentum_is_conserved_from_rest_to_rest(motion, seed):
    rng = np.random.default_rng(seed)
    spec = MOTIONS[motion]
    act = spec.build(rng, **{name: parameter.draw(rng) for name, parameter in spec.parameters.items()})
    velocity = np.cumsum(act.movement.acceleration[2]) * STEP
    assert abs(velocity[-1]) < 0.3 + 0.1 * np.abs(velocity).max()


def test_spin_gives_centripetal_force_off_the_centre_of_mass():
    t = timeline(1)
    spinning = Movement(np.zeros((3, t.size)), about(UP, 20 * t))
    force = spinning.specific_force(np.array([1.0, 0, 0, 0]), np.array([0.05, 0, 0]))
    assert force[:, 500] == pytest.approx([-(20**2) * 0.05, 0, GRAVITY], abs=0.01)


def test_a_tumbling_fall_is_not_weightless_at_the_sensor():
    def in_flight(spin, offset):
        take = simulate("drop", 4, replace(IDEAL, offset=offset), height=2, spin=spin, terminal=1000)
        return magnitude(take, take.truth[0].release + 0.1, take.truth[0].impact - 0.01).mean()

    assert in_flight(4, (0, 0, 0)) < 0.01
    assert in_flight(4, (0, 0, 0.03)) == pytest.approx(4 * in_flight(2, (0, 0, 0.03)), rel=0.1)
    assert in_flight(4, (0, 0, 0.03)) > GRAVITY


def test_harder_surfaces_give_higher_peaks():
    hard, carpet, soft = (
        np.median([magnitude(simulate("drop", seed, IDEAL, height=1, surface=surface)).max() for seed in range(9)])
        for surface in ("hard", "carpet", "soft")
    )
    assert hard > 1.5 * carpet > 2.25 * soft


@pytest.mark.parametrize(("length", "angle"), [(0.4, 30), (0.7, 80)])
def test_pendulum_has_the_exact_period_and_tension(length, angle):
    take = simulate("pendulum", 5, IDEAL, length=length, angle=angle, seconds=30)
    tension = magnitude(take, 3, 30)
    spectrum = np.abs(np.fft.rfft(tension - tension.mean(), 1 << 19))
    period = 2 / np.fft.rfftfreq(1 << 19, STEP)[spectrum.argmax()]  # tension peaks twice a period
    theta = np.radians(angle)
    assert period == pytest.approx(4 * np.sqrt(length / GRAVITY) * ellipk(np.sin(theta / 2) ** 2), rel=0.005)
    assert np.percentile(tension, 98) == pytest.approx(GRAVITY * (3 - 2 * np.cos(theta)), rel=0.06)


def test_jogging_and_jumping_have_flight_phases_and_walking_has_none():
    def lightest(motion, **parameters):
        takes = (simulate(motion, seed, IDEAL, place="waist", **parameters) for seed in range(9))
        return np.median([longest_run(magnitude(take) < GRAVITY / 2) for take in takes])

    assert lightest("jumping", height=0.2) == pytest.approx(2 * np.sqrt(0.4 / GRAVITY), abs=0.08)
    assert 0.08 < lightest("jogging", flight=0.12) < 0.22
    assert all(magnitude(simulate("carrying", seed, IDEAL, place="hand")).min() > 1.5 for seed in range(5))


def test_a_walk_is_told_apart_from_the_drop_that_ends_it():
    walk, drop = simulate("walk-drop", 1, place="pocket", seconds=3).truth
    assert (walk.label, drop.label) == ("other", "drop")
    assert walk.end == drop.release == pytest.approx(4.5, abs=0.1)


@pytest.mark.parametrize("motion", MOTIONS)
def test_every_motion_goes_from_rest_to_rest(motion):
    for seed in range(5):
        take = simulate(motion, seed)
        assert take.xyz.dtype == np.float32
        assert take.xyz.shape == (take.t.size, 3)
        assert magnitude(take, end=1.4) == pytest.approx(GRAVITY, abs=0.7)
        assert magnitude(take, start=take.t[-1] - 1.4) == pytest.approx(GRAVITY, abs=0.7)
        assert [truth.label for truth in take.truth[-1:]] == ([] if motion == "rest" else [MOTIONS[motion].label])


@pytest.mark.parametrize("motion", MOTIONS)
def test_the_ends_of_every_allowed_range_give_finite_samples(motion):
    numbers = {name: p.allowed for name, p in MOTIONS[motion].parameters.items() if isinstance(p, Number)}
    for seed in range(12):
        rng = np.random.default_rng(seed)
        ends = {name: float(rng.choice(allowed)) for name, allowed in numbers.items()}
        ends |= {name: min(ends[name], 4) for name in ("seconds", "count") if name in ends}
        with np.errstate(all="raise", under="ignore"):
            assert np.isfinite(simulate(motion, seed, **ends).xyz).all(), ends
