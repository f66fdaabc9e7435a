import numpy as np
import pytest
from river import checks
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from streamcdt.learning import PenalizedLDA

RNG = np.random.default_rng(0)
LABELS = list("abc") * 30
ROWS = (RNG.normal(size=(90, 5)) + np.tile(RNG.normal(size=(3, 5)), (30, 1))) @ RNG.normal(size=(5, 5)) + 1e4


def fitted(rows=ROWS, labels=LABELS, **settings):
    model = PenalizedLDA(**settings)
    model.learn_array(rows, labels)
    return model


def test_it_passes_rivers_estimator_checks():
    checks.check_estimator(PenalizedLDA())


def test_with_no_penalty_it_is_fishers_lda():
    reference = LinearDiscriminantAnalysis(solver="lsqr").fit(ROWS - 1e4, LABELS).predict_proba(ROWS - 1e4)
    assert fitted(shrinkage=0, floor=1e-12).predict_proba_array(ROWS) == pytest.approx(reference, abs=1e-6)


def test_one_at_a_time_in_any_order_equals_the_fast_path():
    model = PenalizedLDA()
    for index in RNG.permutation(90):
        model.learn_one(dict(enumerate(ROWS[index])), LABELS[index])
    expected = dict(zip("abc", fitted().predict_proba_array(ROWS[:1])[0], strict=True))
    assert model.predict_proba_one(dict(enumerate(ROWS[0]))) == pytest.approx(expected)


def test_unlearning_is_exact():
    model = fitted()
    model.unlearn_array(ROWS[60:], LABELS[60:])
    assert model.predict_proba_array(ROWS) == pytest.approx(fitted(ROWS[:60], LABELS[:60]).predict_proba_array(ROWS))


def test_the_projection_has_unit_spread_within_classes_and_the_widest_axis_first():
    points = fitted(shrinkage=0, floor=1e-12).project_array(ROWS).reshape(30, 3, 2)
    assert (points - points.mean(0)).reshape(90, 2).std(0) == pytest.approx([1, 1])
    assert points.mean(0)[:, 0].std() > points.mean(0)[:, 1].std()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_feature_is_refused_and_changes_nothing(bad):
    model = fitted()
    with pytest.raises(ValueError, match="NaN or infinite"):
        model.learn_one({0: 1.0, "new": bad}, "d")
    assert np.array_equal(model.predict_proba_array(ROWS), fitted().predict_proba_array(ROWS))
