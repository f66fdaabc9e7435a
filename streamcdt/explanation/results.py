"""What an explanation holds: plain values, ready for JSON. Times are seconds from the episode's start."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Part:
    """One block of features. `margin` is its part of the margin, and `distance` its share of that to the class."""

    kind: str
    signal: str
    description: str
    margin: float
    distance: float


@dataclass(frozen=True)
class Stretch:
    """A run of influential samples, with its share of all the influence in favour."""

    start: float
    end: float
    share: float


@dataclass(frozen=True)
class Curves:
    """One signal. The two CDTs are times, one for each of `levels`; the other lists have one value a sample.

    `typical` is the class's mean, and `toward` and `away` are a step each way along the classifier's direction.
    All three are inverse CDTs, laid on this episode's own time scale.
    """

    signal: str
    description: str
    unit: str
    values: list[float]
    typical: list[float]
    toward: list[float]
    away: list[float]
    levels: list[float]
    cdt: list[float]
    typical_cdt: list[float]


@dataclass(frozen=True)
class Explanation:
    """Why `nearest` beat `rival`. `label` is `nearest` or unknown, and a model with one class has no rival.

    `margin` is `bias` plus the parts' margins. `influence` is what each sample adds to a still sensor's margin.
    """

    model: str
    label: str
    confidence: float
    nearest: str
    rival: str | None
    margin: float
    bias: float
    parts: list[Part]
    rate: float
    magnitude: list[float]
    influence: list[float]
    stretches: list[Stretch]
    curves: list[Curves]
