"""Whether untaught motions are called unknown, and whether confidence means what it says."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from streamcdt.learning import train
from streamcdt.protocol import UNKNOWN
from streamcdt.simulation import MOTIONS

from .data import FOLDS, REST, label_of, load
from .few_shot import SHOTS, TAKES, own_gestures, splits
from .held_out import held_out_starter
from .judging import Answer, answers, calibration_error, commonest_errors, episodes_of, events_in, vote
from .new_people import cross_validated
from .tables import table
from .tasks import TASKS
from .trials import unseen_take

_UNTAUGHT = 3
_SIMULATED_TAKES = 30


@cache
def open_set(data: Path, whole: bool, draws: int = TAKES) -> list[Answer]:
    """Three takes of each gesture are taught, but for three gestures drawn at random, whose truth is unknown."""
    rng = np.random.default_rng(0)
    found = []
    for taught, tested in splits(data, 3, draws):
        untaught = set(rng.choice(sorted(set(map(label_of, taught)) - {REST}), _UNTAUGHT, replace=False))
        classifier = train([each for each in taught if label_of(each) not in untaught], whole=whole).classifier()
        strangers = [each for each in taught + tested if label_of(each) in untaught]
        found += [answer._replace(truth=UNKNOWN) for answer in answers(classifier, strangers, whole)]
        found += answers(classifier, [each for each in tested if label_of(each) not in untaught], whole)
    return found


def unknown_rates(found: Sequence[Answer]) -> tuple[float, float]:
    """Of the untaught, and of the taught."""
    untaught = [answer.label == UNKNOWN for answer in found if answer.truth == UNKNOWN]
    taught = [answer.label == UNKNOWN for answer in found if answer.truth != UNKNOWN]
    return float(np.mean(untaught)), float(np.mean(taught))


def starter_on_recordings(data: Path) -> list[Answer]:
    starter = held_out_starter(data)
    return [answers(starter.classifier_for(each), [each], whole=False)[0] for each in load(data, "drop-swing")]


def starter_on_simulations(data: Path) -> list[Answer]:
    classifiers = held_out_starter(data).classifiers
    known = [name for name, motion in MOTIONS.items() if motion.label in classifiers[0].labels]
    found = []
    for number, name in enumerate(known * _SIMULATED_TAKES):
        take = unseen_take(name, 10_000 + number)
        episodes = episodes_of(events_in(classifiers[number % FOLDS], take.t, take.xyz))
        truth = take.truth[-1]
        start, end = (truth.start, truth.end) if truth.release is None else (truth.release, truth.impact)
        found.append(vote(truth.label, [each for each in episodes if each.start < end and start < each.end]))
    return found


def report(data: Path) -> Iterator[str]:
    results = {"whole": open_set(data, True), "segmented": open_set(data, False)}
    rows = [[name, *unknown_rates(found), commonest_errors(found)] for name, found in results.items()]
    yield table(["episodes", "untaught called unknown", "taught called unknown", "commonest errors"], rows)

    sets = {f"new people: {task}": [cross_validated(data, task, whole) for whole in (True, False)] for task in TASKS}
    for shots in SHOTS:
        sets[f"own gestures, from {shots}"] = [own_gestures(data, shots, whole) for whole in (True, False)]
    sets["own gestures, three untaught"] = list(results.values())
    rows = [[name, *map(calibration_error, both)] for name, both in sets.items()]
    rows.append(["starter: drop-swing", None, calibration_error(starter_on_recordings(data))])
    rows.append(["starter: simulated motions", None, calibration_error(starter_on_simulations(data))])
    yield table(["calibration error", "whole", "segmented"], rows)
