"""From labelled recordings to examples, and from those to a model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from streamcdt.errors import UserError
from streamcdt.motion.compiler import Floats
from streamcdt.motion.whole import Cut, cut_episodes, ticks_of
from streamcdt.packets import from_samples

from .examples import Example
from .model import Model


@dataclass(frozen=True)
class Span:
    """A label on part of a recording, in its own seconds. None stands for its beginning or its end."""

    label: str
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True)
class LabelledRecording:
    name: str
    t: Floats
    xyz: Floats
    spans: tuple[Span, ...]
    subject: str | None = None


def train(
    recordings: Iterable[LabelledRecording],
    *,
    whole: bool = False,
    features: str = "mounted",
    learner: str = "plda",
    warn: Callable[[str], None] = lambda message: None,
) -> Model:
    """With `whole`, each span is one example. Without it, the examples are the episodes that the daemon would cut."""
    try:
        model = Model(features, learner)
        examples = [example for recording in recordings for example in _examples_in(recording, whole, warn)]
        if not examples:
            raise ValueError("there are no examples to learn from")
        model.learn(examples)
    except ValueError as error:
        raise UserError(str(error)) from error
    return model


def _examples_in(recording: LabelledRecording, whole: bool, warn: Callable[[str], None]) -> Iterator[Example]:
    try:
        batch = from_samples(recording.t, recording.xyz)
    except ValueError as error:
        raise ValueError(f"{recording.name}: {error}") from error
    cuts = [] if whole else cut_episodes(batch.times, batch.xyz)
    for span in recording.spans:
        start, end = -np.inf if span.start is None else span.start, np.inf if span.end is None else span.end
        inside = [cut for cut in cuts if start <= cut.busiest_time() <= end]
        try:
            if inside:
                pieces = [cut.samples for cut in _main(inside)]
            else:
                within = (batch.times >= start) & (batch.times <= end)
                pieces = [ticks_of(batch.times[within], batch.xyz[within])]
        except ValueError as error:
            warn(f"{recording.name}: skipped an example of {span.label!r}, as {error}")
            continue
        yield from (Example(np.asarray(piece, np.float32), span.label, recording.subject) for piece in pieces)


def _main(cuts: list[Cut]) -> list[Cut]:
    strongest = max(cut.strength() for cut in cuts)
    return [cut for cut in cuts if cut.strength() >= 0.4 * strongest]
