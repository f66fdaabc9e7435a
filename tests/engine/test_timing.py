import numpy as np
import pytest

from streamcdt.engine import Engine, classify_whole
from streamcdt.events import Status
from streamcdt.motion.whole import ticks_of
from streamcdt.simulation import SensorModel, simulate
from tests.streams import episodes_of, events_of, only_episodes, packet, still


def wave(t):
    return np.stack([np.sin(2 * np.pi * 0.5 * t), 0 * t, 0 * t + 9.8], axis=1).astype(np.float32)


@pytest.mark.parametrize("rate", [10, 25, 50, 93.7, 400, 2000])
@pytest.mark.parametrize("jitter", [0, 0.9])
def test_any_rate_gives_the_same_ticks(rate, jitter):
    t = (np.arange(int(4 * rate) + 1) + jitter * np.random.default_rng(0).random(int(4 * rate) + 1)) / rate
    ticks = ticks_of(t, wave(t))
    assert len(ticks) == pytest.approx((t[-1] - t[0]) * 50, abs=1)
    assert ticks == pytest.approx(wave(t[0] + (np.arange(len(ticks)) + 0.5) / 50), abs=0.07)  # a tick's change


@pytest.mark.parametrize(("rate", "bunch"), [(100, 2), (100, 10), (2000, 200)])
def test_samples_that_share_a_time_are_spread_out_again(rate, bunch):
    index = np.arange(4 * rate)
    true = ticks_of(index / rate, wave(index / rate))
    assert ticks_of(index // bunch * bunch / rate, wave(index / rate))[:190] == pytest.approx(true[:190], abs=0.01)


@pytest.mark.parametrize("rate", [10, 25, 2000])
def test_a_drop_is_found_at_any_rate(starter, rate):
    take = simulate("drop", 2, SensorModel(rate=rate), height=2.0, spin=0)
    assert [episode.label for episode in episodes_of(starter, take.t, take.xyz)].count("drop") == 1


@pytest.mark.parametrize(("jump", "state"), [(60, "gap"), (-60, "clock reset")])
def test_a_break_is_reported_and_later_times_follow_the_new_clock(starter, jump, state):
    take = simulate("drop", 2, height=1.0)
    later = take.t + take.t[-1] + jump
    events = events_of(starter, np.r_[take.t, later], np.r_[take.xyz, take.xyz])
    assert [event.state for event in events if isinstance(event, Status)] == ["online", state]
    first, second = (episode for episode in only_episodes(events) if episode.label == "drop")
    assert second.start - first.start == pytest.approx(later[0] - take.t[0], abs=0.05)


def test_a_clock_that_sticks_or_flails_does_not_wedge_its_sensor(starter):
    engine, take = Engine(starter), simulate("drop", 2, height=1.0)
    flailing = np.random.default_rng(0).uniform(-1e10, 1e10, 5000)
    notices = engine.feed_samples("a", np.r_[np.zeros(5000), flailing], still(10_000))
    assert len(notices) == 3  # online, and one of each break
    assert "drop" in [e.label for e in only_episodes(engine.feed_samples("a", take.t, take.xyz) + engine.finish())]


def test_missing_packet_numbers_are_counted_and_a_restart_is_not(starter):
    engine = Engine(starter)
    bodies = [packet(i / 10, still(10), rate=100, seq=seq) for i, seq in enumerate([7, 8, 12, 0, 1])]
    events = engine.feed([b"accel/a"] * 5, bodies, 0.0)
    assert Status("a", "gap", "3 packets were lost") in events
    assert engine.totals.lost_packets == engine.sensors(0.0)[0]["lost"] == 3


@pytest.mark.parametrize("t", [[], [0.0], [0.0, 10.0, 20.0, 30.0]])
def test_a_recording_too_short_to_judge_says_so(starter, t):
    with pytest.raises(ValueError, match="times are in seconds"):
        classify_whole(starter, "a", t, still(len(t)))
