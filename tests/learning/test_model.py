import numpy as np
import pytest

from streamcdt.learning import LEARNERS, Example, Model, load_model
from streamcdt.protocol import MAX_CLASSES
from tests.streams import examples_of, samples_of

PROBES = [samples_of(motion, 50) for motion in ("shake", "drop", "stroke", "handling")]


def verdicts(model):
    return [model.classifier().judge(samples) for samples in PROBES]


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("motion", ["shake", "circle", "twist"])
def test_three_examples_teach_a_new_class_on_top_of_the_starter(learner, motion):
    model = load_model(learner=learner)
    model.learn(examples_of(motion, range(3)))
    for kind, label in [(motion, motion), ("drop", "drop"), ("stroke", "swing")]:
        got = [model.classifier().judge(samples_of(kind, seed)).label for seed in range(10, 20)]
        assert got.count(label) >= 9, (kind, got)


@pytest.mark.parametrize("learner", LEARNERS)
def test_unlearning_restores_the_verdicts_and_the_version(learner):
    model = load_model(learner=learner)
    before = verdicts(model), model.describe()
    taught = examples_of("shake", range(3))
    model.learn(taught)
    assert model.version != before[1]["version"]
    assert verdicts(model)[0].label == "shake"
    model.unlearn(taught)
    assert (verdicts(model), model.describe()) == before


def test_one_correction_outweighs_the_starters_thousands():
    model = load_model()
    assert verdicts(model)[2].label == "swing"
    model.learn([Example(PROBES[2], "other")])
    assert verdicts(model)[2].label == "other"


def test_order_does_not_matter():
    examples = examples_of("shake", range(3)) + examples_of("drop", range(3))
    forwards, backwards = Model(), Model()
    forwards.learn(examples)
    for example in reversed(examples):
        backwards.learn([example])
    assert (forwards.version, verdicts(forwards)) == (backwards.version, verdicts(backwards))


def test_a_model_of_one_class_tells_it_from_other_motion():
    model = Model("any-orientation")
    model.learn(examples_of("shake", range(3)))
    assert [verdict.label for verdict in verdicts(model)] == ["shake", "unknown", "unknown", "unknown"]


def test_refusals_change_nothing():
    model = load_model()
    before = model.describe()
    with pytest.raises(ValueError, match="at most 100 classes"):
        model.learn(Example(PROBES[0], f"class {number}") for number in range(MAX_CLASSES))
    with pytest.raises(ValueError, match="has not learned"):
        model.unlearn([Example(PROBES[0], "drop")])
    with pytest.raises(ValueError, match="NaN"):
        model.learn([Example(np.full((20, 3), np.nan), "drop")])
    assert model.describe() == before
