"""A person's own gestures, from one or three examples of each."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from streamcdt.learning import LabelledRecording, train

from .data import REST, label_of, load
from .held_out import held_out_starter
from .judging import Answer, accuracy, answers, commonest_errors, top_accuracy
from .tables import table

TAKES = 5
SHOTS = (1, 3)

Recordings = list[LabelledRecording]


def people(data: Path) -> list[Recordings]:
    gestures = load(data, "gestures")
    subjects = sorted({recording.subject for recording in gestures})
    return [[recording for recording in gestures if recording.subject == subject] for subject in subjects]


def split(person: Recordings, shots: int, first: int) -> tuple[Recordings, Recordings]:
    """`shots` consecutive takes of each gesture to teach, wrapping round, and the others to test."""
    taught, tested = [], []
    for label in sorted(set(map(label_of, person))):
        for take, recording in enumerate(each for each in person if label_of(each) == label):
            (taught if (take - first) % TAKES < shots else tested).append(recording)
    return taught, tested


def splits(data: Path, shots: int, draws: int = TAKES) -> Iterator[tuple[Recordings, Recordings]]:
    for place, person in enumerate(people(data)):
        yield from (split(person, shots, place + draw) for draw in range(draws))


@cache
def own_gestures(data: Path, shots: int, whole: bool, draws: int = TAKES) -> list[Answer]:
    return [
        answer
        for taught, tested in splits(data, shots, draws)
        for answer in answers(train(taught, whole=whole).classifier(), tested, whole)
    ]


@cache
def on_the_starter(data: Path, shots: int) -> list[Answer]:
    """As when episodes are labelled on a running daemon. Rest makes no episode, so nobody could label it."""
    found = []
    for taught, tested in splits(data, shots):
        model = held_out_starter(data).model_for(taught[0])
        model.learn(train(_moving(taught), features=model.features).examples)
        found += answers(model.classifier(), _moving(tested), whole=False)
    return found


def report(data: Path, peers: bool) -> Iterator[str]:
    rows = []
    for shots in SHOTS:
        results = {
            "whole": own_gestures(data, shots, True),
            "segmented": own_gestures(data, shots, False),
            "taught to the starter": on_the_starter(data, shots),
        }
        for name, found in results.items():
            rows.append([shots, name, accuracy(found), top_accuracy(found), commonest_errors(found)])
        if peers:
            from .peers import nearest_by_dtw

            figure = nearest_by_dtw(list(splits(data, shots)))
            rows.append([shots, "1-NN DTW, whole", figure, figure, None])
    yield table(["examples a class", "model", "accuracy", "top score", "commonest errors"], rows)


def _moving(recordings: Recordings) -> Recordings:
    return [recording for recording in recordings if label_of(recording) != REST]
