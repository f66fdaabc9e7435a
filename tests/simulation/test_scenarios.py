from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest

from streamcdt.simulation import MOTIONS, Performer, ScenarioError, SensorModel, load_scenario

EXAMPLES = sorted((Path(__file__).parents[2] / "simulators").glob("*.toml"))
DROP = 'version = 1\n[[mix]]\nmotion = "drop"\n'


def test_takes_continue_the_clock_and_the_orientation():
    performer = Performer(SensorModel(rate=93, noise=0), seed=1)
    takes = [performer.perform(motion, before=0.3, after=0.3) for motion in [*MOTIONS] * 2]
    assert np.diff(np.concatenate([take.t for take in takes])) == pytest.approx(1 / 93)
    for earlier, later in pairwise(takes):
        assert np.abs(later.xyz[0] - earlier.xyz[-1]).max() < 0.05


@pytest.mark.parametrize("name", ["demo", "drops", "swings", "everyday", *EXAMPLES], ids=lambda name: Path(name).stem)
def test_scenarios_stream_seeded_and_differ_by_sensor(name):
    def samples(*arguments):
        takes = list(islice(load_scenario(name).takes(*arguments), 5))
        assert np.diff(np.concatenate([take.t for take in takes])).min() > 0
        return np.concatenate([take.xyz for take in takes])

    assert np.array_equal(samples(0), samples(0))
    assert not np.array_equal(samples(0), samples(1))
    assert not np.array_equal(samples(0), samples(0, 99))


def test_the_demo_opens_with_a_swing_and_a_drop_within_six_seconds():
    for index in range(30):
        swing, drop = (take.truth[0] for take in islice(load_scenario("demo").takes(index), 2))
        assert (swing.label, drop.label) == ("swing", "drop")
        assert drop.impact < 6


def test_a_sequence_repeats_and_a_mix_follows_its_weights(tmp_path):
    def motions(section, extra, count):
        path = tmp_path / "scenario.toml"
        steps = f'[[{section}]]\nmotion = "drop"\n{extra}\n[[{section}]]\nmotion = "catch"'
        path.write_text(f"version = 1\npause = 0.2\n{steps}")
        return [take.truth[0].motion for take in islice(load_scenario(path).takes(0), count)]

    assert motions("sequence", "", 4) == ["drop", "catch"] * 2
    assert 80 <= motions("mix", "weight = 9", 100).count("drop") < 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "version = 1"),
        ("version = 2", "reads version 1"),
        ("version = ", "not valid TOML"),
        ("version = 1", "no motions"),
        ("version = 1\nmix = 3", r"\[\[mix\]\] tables"),
        ("version = 1\n[[mix]]\nheight = 1", "needs a motion"),
        ("seed = -1\n" + DROP, "seed must be"),
        ("pause = 0\n" + DROP, "pause must be"),
        ("speed = 1\n" + DROP, "'speed' is not a setting"),
        (DROP.replace("drop", "fly"), "choose from pendulum"),
        (DROP + "hieght = 1", "number 1: 'hieght' is not a setting here; choose from motion, height"),
        (DROP + "height = [2, 1]", r"\[low, high\]"),
        (DROP + "height = []", "height must be a number"),
        (DROP + 'surface = ["hard", 1]', "one of hard"),
        (DROP + "weight = 0", "weight must be"),
        (DROP + '[sensor]\nrate = "fast"', r"\[sensor\]: rate must be"),
    ],
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(ScenarioError, match=rf"bad\.toml.*{message}"):
        load_scenario(path)


def test_a_missing_scenario_lists_the_built_in_ones(tmp_path):
    with pytest.raises(ScenarioError, match="demo, drops, everyday, swings"):
        load_scenario("nonesuch")
    with pytest.raises(ScenarioError, match="cannot read"):
        load_scenario(tmp_path)
