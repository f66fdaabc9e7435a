"""An episode and a classifier in, an explanation out."""

import numpy as np
from numpy.typing import ArrayLike

from streamcdt.events import SAMPLE_RATE
from streamcdt.learning import Classifier
from streamcdt.learning.examples import checked_samples
from streamcdt.motion.compiler import Floats
from streamcdt.motion.features import describe_samples
from streamcdt.protocol import UNKNOWN

from .blocks import block_name, blocks_in
from .contest import Contest, contest_for
from .curves import curves_of, listed
from .moments import influence_of, stretches_of
from .results import Explanation, Part


def explain(classifier: Classifier, samples: ArrayLike) -> Explanation:
    """Explain the verdict on an episode's samples, (n, 3) in m/s² at 50 Hz. Raises ValueError if they make no sense."""
    episode = checked_samples(samples)
    verdict, row = classifier.judge(episode), describe_samples(episode, classifier.width)
    nearest = max(verdict.scores, key=verdict.scores.__getitem__) if verdict.label == UNKNOWN else verdict.label
    contest = contest_for(classifier, row, nearest)
    influence = influence_of(episode, lambda stilled: _margin_of(classifier, stilled, nearest))
    return Explanation(
        model=classifier.version,
        label=verdict.label,
        confidence=verdict.confidence,
        nearest=nearest,
        rival=contest.rival,
        margin=contest.margin(row),
        bias=contest.bias,
        parts=_parts(row, contest, classifier.discriminant.precision),
        rate=SAMPLE_RATE,
        magnitude=listed(np.linalg.norm(episode, axis=1)),
        influence=listed(influence),
        stretches=stretches_of(influence),
        curves=curves_of(episode, row, contest),
    )


def _margin_of(classifier: Classifier, samples: Floats, label: str) -> float:
    """Against whichever class now comes closest: a drop without its fall is not a drop, though no more a swing."""
    row = describe_samples(samples, classifier.width)
    return contest_for(classifier, row, label).margin(row)


def _parts(row: Floats, contest: Contest, precision: Floats) -> list[Part]:
    margins = (row - contest.halfway) * contest.direction
    distances = (row - contest.mean) * (precision @ (row - contest.mean))
    distances /= max(distances.sum(), 1e-12)
    parts = [
        Part(block.kind, block.signal, block_name(block), float(margins[place].sum()), float(distances[place].sum()))
        for block, place in blocks_in(len(row))
    ]
    return sorted(parts, key=lambda part: -part.margin)
