"""Sets of motions that a user might teach."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamcdt.learning import LabelledRecording, Span

from .data import label_of, load, name_of

MAIN = ("gestures", "falls", "drop-swing")

# SisFall's activity codes.
_POSTURES = {"D07": "sit", "D12": "lie", "D14": "roll-over", "D15": "squat", "D16": "bend"}
_GAITS = {"D01": "walk-slowly", "D02": "walk-quickly", "D03": "jog-slowly", "D04": "jog-quickly", "D05": "stairs"}
_STRETCH = 20.0


def _faster(data: Path) -> list[LabelledRecording]:
    return [replace(recording, t=recording.t / 3) for recording in load(data, "gestures")]


def _activities(data: Path, labels: dict[str, str]) -> list[LabelledRecording]:
    coded = ((recording, name_of(recording)[-3:]) for recording in load(data, "falls"))
    return [replace(recording, spans=(Span(labels[code]),)) for recording, code in coded if code in labels]


def _stretches(data: Path) -> list[LabelledRecording]:
    def spans(walk: LabelledRecording) -> tuple[Span, ...]:
        starts = np.arange(walk.t[0], walk.t[-1] - _STRETCH, _STRETCH).tolist()
        return tuple(Span(label_of(walk), start, start + _STRETCH) for start in starts)

    return [replace(walk, spans=spans(walk)) for walk in load(data, "carried")]


def _streams(data: Path) -> list[LabelledRecording]:
    """Everyone's `custom` gesture is their own invention, so it is no class."""
    streams = load(data, "gesture-streams")
    return [replace(each, spans=tuple(span for span in each.spans if span.label != "custom")) for each in streams]


TASKS: dict[str, Callable[[Path], list[LabelledRecording]]] = {
    "gestures": lambda data: load(data, "gestures"),
    "falls": lambda data: load(data, "falls"),
    "drop-swing": lambda data: load(data, "drop-swing"),
    "gestures at 3× speed": _faster,
    "slow posture changes": lambda data: _activities(data, _POSTURES),
    "gaits": lambda data: _activities(data, _GAITS),
    "where a phone is carried": _stretches,
    "gestures in uncut streams": _streams,
}
