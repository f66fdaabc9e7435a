"""How sure a model may be, and how far from a class is too far, both measured on examples held out of the fit."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamcdt.motion.compiler import Floats

from .discriminant import Discriminant, softmax
from .examples import Example, rows_of
from .moments import Moments

Group = tuple[str, str]
"""A label, and which kind of it. The starter model has several kinds of each; taught examples have the kind TAUGHT."""

TAUGHT = ""
MAX_HELD_OUT = 300

_FOLDS = 5
_USUAL_SHARPNESS = 12.0
_SHARPNESSES = np.geomspace(2.0, 200.0, 41)


class Calibration(NamedTuple):
    sharpness: float  # odds fall as this power of the squared distance
    radius: float  # the squared distance beyond which an episode is not of the class


def log_odds(distances: Floats, sharpness: float) -> Floats:
    """Heavy-tailed, so that a stranger who is far from every class gets no certainty. The nearest class still wins."""
    odds: Floats = -sharpness * np.log(distances)
    return odds


def calibrate(
    moments: Moments[Group], examples: Sequence[Example], solve: Callable[[Moments[Group]], Discriminant[Group]]
) -> Calibration:
    """Cross-validate on up to MAX_HELD_OUT of `examples`, all of which are in `moments`."""
    held_out: list[tuple[Floats, Floats]] = []
    for fold in _folds(examples):
        rest = moments.copy()
        for label in {example.label for example in fold}:
            rest.remove((label, TAUGHT), np.vstack([rows_of(e, moments.width) for e in fold if e.label == label]))
        judged = [example for example in fold if (example.label, TAUGHT) in rest.counts]
        if judged:
            solved = solve(rest)
            distances = solved.distances(np.array([rows_of(example, moments.width)[0] for example in judged]))
            own = np.array([[label == example.label for label, _ in solved.keys] for example in judged])
            held_out.append((distances, own))
    if not held_out:
        return Calibration(_USUAL_SHARPNESS, _radius_from_one_example(moments))
    nearest = np.concatenate([np.where(own, distances, np.inf).min(1) for distances, own in held_out])
    return Calibration(fit_sharpness(held_out), _radius(nearest))


def fit_sharpness(held_out: Sequence[tuple[Floats, Floats]]) -> float:
    """The sharpness under which held-out verdicts were likeliest, drawn towards the usual one while they are few."""

    def cost(sharpness: float) -> float:
        right = np.concatenate([(softmax(log_odds(d, sharpness)) * own).sum(1) for d, own in held_out])
        return float(-np.log(right + 1e-3).sum() + np.log(sharpness / _USUAL_SHARPNESS) ** 2)

    return float(min(_SHARPNESSES, key=cost))


def _radius(nearest: Floats) -> float:
    logs = np.log(nearest)
    return float(np.exp(np.median(logs) + 0.6))


def _radius_from_one_example(moments: Moments[Group]) -> float:
    return 12.0


def _folds(examples: Sequence[Example]) -> list[list[Example]]:
    """Whole subjects where there are enough of them, as the model will meet new people; else single examples."""
    subjects = {example.subject for example in examples if example.subject}
    by_subject = len(subjects) >= 3
    order = {subject: zlib.crc32(subject.encode()) for subject in subjects} if by_subject else {}
    chosen = sorted(examples, key=lambda e: (order.get(e.subject or "", e.digest >> 32), e.digest))[:MAX_HELD_OUT]
    place_of = {subject: place for place, subject in enumerate(sorted(order, key=order.__getitem__))}
    folds: list[list[Example]] = [[] for _ in range(_FOLDS)]
    seen: Counter[str] = Counter()
    for example in chosen:
        folds[place_of.get(example.subject or "", seen[example.label]) % _FOLDS].append(example)
        seen[example.label] += 1
    return [fold for fold in folds if fold]
