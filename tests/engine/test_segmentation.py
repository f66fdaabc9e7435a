import numpy as np
import pytest

from streamcdt.engine import Engine
from streamcdt.events import Status
from streamcdt.motion.segmenter import MAX_LENGTH
from streamcdt.motion.whole import cut_episodes
from streamcdt.simulation import SensorModel, simulate
from tests.streams import episodes_of, only_episodes, still


@pytest.mark.parametrize(("rate", "noise"), [(10, 0), (10, 0.15), (25, 0.25), (50, 0.5), (100, 0.02), (1000, 2.0)])
@pytest.mark.parametrize("resting", [(0, 0, 9.8), (5, -6, 8), (0, 0, 0)])
def test_a_sensor_lying_still_makes_no_episode(rate, noise, resting):
    t = np.arange(120 * rate) / rate
    xyz = np.random.default_rng(0).normal(resting, noise, (len(t), 3)).astype(np.float32)
    assert [cut.start for cut in cut_episodes(t, xyz)] == []


def test_motion_stands_out_of_heavy_noise(starter):
    take = simulate("stroke", 1, SensorModel(noise=0.5))
    (episode,) = episodes_of(starter, take.t, take.xyz)
    assert episode.start < np.mean([take.truth[0].start, take.truth[0].end]) < episode.end


@pytest.mark.parametrize("height", [0.1, 1.0, 10.0])
@pytest.mark.parametrize("seed", range(4))
def test_one_episode_holds_a_fall_from_before_release_until_after_impact(height, seed):
    take = simulate("drop", seed, height=height, origin="hand")
    truth = take.truth[-1]
    (cut,) = (cut for cut in cut_episodes(take.t, take.xyz) if cut.end > truth.release)
    assert cut.start < truth.release - 0.1
    assert cut.end > truth.impact


@pytest.mark.parametrize("walked", np.arange(6.0, 10.5, 0.25))
def test_the_length_cap_never_parts_a_fall_from_its_impact(walked):
    take = simulate("walk-drop", 1, seconds=float(walked), height=1.5)
    truth = take.truth[-1]
    assert any(cut.start <= truth.release + 0.1 and truth.impact < cut.end for cut in cut_episodes(take.t, take.xyz))


def test_endless_motion_is_cut_into_episodes_that_leave_nothing_out():
    t = np.arange(6000) / 100
    xyz = still(len(t)) + np.outer(9 * np.sin(12 * t), [0, 0, 1]).astype(np.float32)
    cuts = cut_episodes(t, xyz)
    assert max(len(cut.samples) for cut in cuts) <= MAX_LENGTH
    assert [cut.start for cut in cuts[1:]] == pytest.approx([cut.end for cut in cuts[:-1]])
    assert cuts[-1].end - cuts[0].start > 59


def test_a_slow_change_of_posture_is_an_episode():
    t = np.arange(1000) / 100
    angle = np.radians(60) * (1 - np.cos(np.pi * np.clip((t - 3) / 3, 0, 1))) / 2
    (cut,) = cut_episodes(t, 9.8 * np.stack([np.sin(angle), 0 * t, np.cos(angle)], axis=1).astype(np.float32))
    assert 2.5 < cut.start < 4 and 5.3 < cut.end < 7


def test_silence_closes_the_open_episode_and_idleness_frees_the_slot(starter):
    take, engine = simulate("drop", 2, height=1.0), Engine(starter, idle_seconds=60)
    until = take.t < take.truth[-1].impact + 0.1
    engine.feed_samples("a", take.t[until], take.xyz[until], now=100.0)
    assert engine.expire(101.9) == []
    episode, status = engine.expire(102.0)
    assert (episode.label, status) == ("drop", Status("a", "silent"))
    assert (engine.expire(159.0), engine.sensor_count, engine.online_count) == ([], 1, 0)
    engine.expire(160.0)
    assert engine.sensor_count == 0

    reused = only_episodes(engine.feed_samples("sensor", take.t, take.xyz) + engine.finish())
    assert reused == episodes_of(starter, take.t, take.xyz)
