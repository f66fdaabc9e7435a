"""A model trained on some people's motions, judged on other people's."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from streamcdt.learning import train

from .data import folds_of, owner
from .judging import Answer, accuracy, answers, commonest_errors, top_accuracy
from .tables import table
from .tasks import MAIN, TASKS


@cache
def cross_validated(data: Path, task: str, whole: bool) -> list[Answer]:
    recordings = TASKS[task](data)
    folds = folds_of(recordings)
    found = []
    for fold in sorted(set(folds.values())):
        model = train([each for each in recordings if folds[owner(each)] != fold], whole=whole)
        found += answers(model.classifier(), [each for each in recordings if folds[owner(each)] == fold], whole)
    return found


def report(data: Path, peers: bool) -> Iterator[str]:
    figures, errors = {}, []
    for task in TASKS:
        results = [cross_validated(data, task, whole) for whole in (True, False)]
        figures[task] = [measure(found) for found in results for measure in (accuracy, top_accuracy)]
        errors.append([task, len(results[0]), *map(commonest_errors, results)])
        if peers:
            from .peers import minirocket

            figures[task].append(minirocket(TASKS[task](data)))
    rows = [[task, *row] for task, row in figures.items()]
    rows.insert(len(MAIN), ["**mean of those three**", *np.mean([figures[task] for task in MAIN], axis=0)])
    yield table(
        ["task", "whole", "whole, top score", "segmented", "segmented, top score"] + ["MiniRocket"] * peers, rows
    )
    yield table(["task", "examples", "commonest errors, whole", "segmented"], errors)
