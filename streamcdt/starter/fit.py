"""From lessons to the statistics that the starter model ships."""

import hashlib
from collections.abc import Sequence

import numpy as np

from streamcdt.learning.calibration import Calibration, Group, HeldOut, fit_sharpness, kinship, strangeness
from streamcdt.learning.discriminant import Discriminant
from streamcdt.learning.foundation import Foundation
from streamcdt.learning.moments import Moments
from streamcdt.motion.features import WIDTHS_BY_SET, describe_samples

from .early import fit_early
from .lessons import NOT_A_DROP, Lesson

_SHRINKAGE, _FLOOR = 0.05, 1e-4


def fit_foundation(lessons: Sequence[Lesson]) -> Foundation:
    early_weights = fit_early(lessons)
    lessons = [lesson for lesson in lessons if lesson.group != NOT_A_DROP]
    width = WIDTHS_BY_SET["any-orientation"]
    rows = np.array([describe_samples(lesson.samples, width) for lesson in lessons])
    moments: Moments[Group] = Moments(width)
    for group in sorted({lesson.group for lesson in lessons}):
        moments.add(group, rows[[lesson.group == group for lesson in lessons]])
    # With thousands of lessons for 200 features, distances within the fit are those of new episodes.
    solved = Discriminant.solve(moments, _SHRINKAGE, _FLOOR)
    distances = solved.distances(rows)
    sharpness = fit_sharpness([HeldOut(distances, solved.keys, [lesson.group[0] for lesson in lessons])])
    radius = 1.15 * float(np.quantile(strangeness(distances, kinship(solved.keys)), 0.998))
    digest = hashlib.sha256(moments.scatter.tobytes() + early_weights.tobytes() + f"{sharpness} {radius}".encode())
    calibration = Calibration(sharpness, radius, {})
    return Foundation(moments, calibration, early_weights, _SHRINKAGE, _FLOOR, digest.hexdigest()[:16])
