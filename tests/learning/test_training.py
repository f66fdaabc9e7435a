import numpy as np
import pytest

from streamcdt.errors import UserError
from streamcdt.learning import LabelledRecording, Span, train
from streamcdt.simulation import Performer
from tests.streams import episodes_of, still


def performed(motions, seed):
    performer = Performer(seed=seed)
    takes = [performer.perform(motion) for motion in motions]
    spans = [(take.truth[-1].start, take.truth[-1].end) for take in takes]
    return np.concatenate([take.t for take in takes]), np.concatenate([take.xyz for take in takes]), spans


def recording(motions, label, seed):
    return LabelledRecording(f"{label}-{seed}", *performed(motions, seed)[:2], (Span(label),))


@pytest.mark.parametrize("distraction", ["handling", "stroke"])  # a stroke is stronger than either motion
def test_what_every_recording_shares_is_not_taken_for_the_motion(distraction):
    motions = ["circle", "twist"] * 3
    recordings = [recording([distraction, motion, "handling"], motion, seed) for seed, motion in enumerate(motions)]
    model = train(recordings, features="any-orientation")
    assert model.describe()["classes"] == {"circle": 3, "twist": 3}
    t, xyz, _ = performed([distraction, "circle", "twist"], 99)
    assert [episode.label for episode in episodes_of(model.classifier(), t, xyz)][-3:] == ["unknown", "circle", "twist"]


def test_repeats_in_one_recording_are_each_an_example():
    recordings = [recording(["handling", *[motion] * 3], motion, 1) for motion in ("shake", "circle")]
    assert train(recordings).describe()["classes"] == {"circle": 3, "shake": 3}


def test_all_of_a_long_activity_counts():
    takes = {motion: Performer(seed=1).perform(motion, seconds=42) for motion in ("carrying", "jogging")}
    model = train(LabelledRecording(motion, take.t, take.xyz, (Span(motion),)) for motion, take in takes.items())
    assert min(model.describe()["classes"].values()) >= 4


@pytest.mark.parametrize("whole", [False, True])
def test_spans_pick_their_own_part_of_a_recording(whole):
    t, xyz, spans = performed(["shake", "drop", "circle"], 1)
    labelled = LabelledRecording("all", t, xyz, (Span("shake", *spans[0]), Span("circle", *spans[2])))
    episodes = episodes_of(train([labelled], whole=whole).classifier(), t, xyz)
    assert [episode.label for episode in episodes] == ["shake", "unknown", "circle"]


def test_stillness_and_empty_spans_are_reported():
    warnings = []
    resting = LabelledRecording("rest.csv", np.arange(200) / 100, still(200), (Span("rest"), Span("late", 50, 60)))
    assert train([resting], warn=warnings.append).describe()["classes"] == {"rest": 1}
    assert "rest.csv: skipped an example of 'late'" in warnings[0]
    assert "too little motion" in warnings[1]
    with pytest.raises(UserError, match="no examples"):
        train([])
