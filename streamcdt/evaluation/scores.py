"""From verdicts to figures: the confusion matrix, each class's recall and precision, and calibration."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamcdt.protocol import UNKNOWN

CALIBRATION_BINS = 10


class Outcome(NamedTuple):
    truth: str
    said: str | None  # None: the segmenter cut no episode
    confidence: float = 0.0


class ClassScore(NamedTuple):
    label: str
    examples: int
    recall: float
    precision: float | None  # None: never said
    f1: float | None
    unknown: int
    missed: int


class Bin(NamedTuple):
    verdicts: int
    confidence: float
    accuracy: float


@dataclass(frozen=True)
class Scores:
    classes: list[ClassScore]
    answers: list[str | None]
    confusion: list[list[int]]  # a row for each class, a column for each answer
    expected: list[str]  # each class's right answer
    accuracy: float
    balanced_accuracy: float
    calibration_error: float | None
    reliability: list[Bin]


def score(outcomes: Sequence[Outcome], untaught: Collection[str] = ()) -> Scores:
    """The right answer for an `untaught` class is `unknown`. Calibration is of the verdicts that name a class."""
    labels = sorted({outcome.truth for outcome in outcomes})
    pairs = Counter((outcome.truth, outcome.said) for outcome in outcomes)
    sizes, said = Counter(o.truth for o in outcomes), Counter(o.said for o in outcomes)
    expected = [UNKNOWN if label in untaught else label for label in labels]
    named = sorted({answer for answer in (*expected, *said) if answer and answer != UNKNOWN})
    answers: list[str | None] = [*named, UNKNOWN, *([None] if said[None] else [])]

    classes = []
    for label, answer in zip(labels, expected, strict=True):
        right, size = pairs[label, answer], sizes[label]
        precision = right / said[label] if said[label] else None
        f1 = None if label in untaught else 2 * right / (size + said[label])
        classes.append(ClassScore(label, size, right / size, precision, f1, pairs[label, UNKNOWN], pairs[label, None]))

    bins = _reliability([outcome for outcome in outcomes if outcome.said not in (None, UNKNOWN)])
    gap = sum(each.verdicts * abs(each.confidence - each.accuracy) for each in bins)
    return Scores(
        classes,
        answers,
        [[pairs[label, answer] for answer in answers] for label in labels],
        expected,
        accuracy=sum(pairs[pair] for pair in zip(labels, expected, strict=True)) / len(outcomes),
        balanced_accuracy=float(np.mean([each.recall for each in classes])),
        calibration_error=gap / sum(each.verdicts for each in bins) if bins else None,
        reliability=bins,
    )


def _reliability(outcomes: Sequence[Outcome]) -> list[Bin]:
    binned: dict[int, list[tuple[float, bool]]] = {}
    for truth, said, confidence in outcomes:
        place = min(int(confidence * CALIBRATION_BINS), CALIBRATION_BINS - 1)
        binned.setdefault(place, []).append((confidence, said == truth))
    return [Bin(len(members), *np.mean(members, 0).tolist()) for _, members in sorted(binned.items())]
