"""What a stream's columns are, and their units: from the flags, else a header, else the numbers."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamcdt.errors import UserError
from streamcdt.protocol import GRAVITY, MAX_RATE, MIN_RATE
from streamcdt.recordings.hints import Hints

UNITS = {"m/s2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_COUNTS = re.compile(r"([1-9]\d{0,8}(?:\.\d+)?)/g")
_TIME = re.compile(r"t|time.*|millis|micros|ms|seconds.*")
_AXIS = r"(?:a|acc|accel|acceleration|accelerometer)?[ _.-]?{}(?:[ _(\[].*)?"
_STILL = 0.15  # a magnitude this near to 1 g is gravity alone
_RECENT_ROWS = 200


@dataclass(frozen=True, slots=True)
class Flags:
    columns: tuple[str, ...] = ()
    rate: float | None = None
    unit: str | None = None
    time_unit: str | None = None

    @classmethod
    def of(cls, hints: Hints) -> Self:
        columns = tuple(name.strip().lower() for name in hints.columns.split(",")) if hints.columns else ()
        if columns and (len(columns) not in (3, 4) or len(set(columns)) < len(columns)):
            raise UserError("--columns takes X,Y,Z or T,X,Y,Z: different names, or numbers from 1")
        if hints.rate is not None and not MIN_RATE <= hints.rate <= MAX_RATE:
            raise UserError(f"--rate must be from {MIN_RATE:g} to {MAX_RATE:g} Hz, not {hints.rate:g}")
        unit = time_unit = None
        for word in re.sub(r"\^2|²", "2", (hints.unit or "").lower().replace("µ", "u")).replace(",", " ").split():
            if word in TIME_UNITS:
                time_unit = word
            elif word in UNITS or _COUNTS.fullmatch(word):
                unit = word
            else:
                raise UserError(f"--unit takes m/s2, g, mg or counts as in 16384/g, then s, ms, us or ns; not {word!r}")
        return cls(columns, hints.rate, unit, time_unit)


def scale_of(unit: str) -> float:
    counts = _COUNTS.fullmatch(unit)
    return GRAVITY / float(counts[1]) if counts else UNITS[unit]


def find_columns(wanted: tuple[str, ...], header: list[str], width: int) -> list[int]:
    """The places of x, y and z, after that of the time if there is one."""
    names = [name.strip(' "').lower() for name in header] if len(header) == width else []
    if wanted:
        places = {str(place + 1): place for place in range(width)} | {name: place for place, name in enumerate(names)}
        if missing := [name for name in wanted if name not in places]:
            known = f"{', '.join(names)}, or " if names else ""
            raise UserError(f"--columns names {missing[0]!r}, but the lines' columns are {known}1 to {width}")
        return [places[name] for name in wanted]
    axes = [[i for i, name in enumerate(names) if re.fullmatch(_AXIS.format(axis), name)] for axis in "xyz"]
    times = [i for i, name in enumerate(names) if _TIME.fullmatch(name)]
    if all(len(found) == 1 for found in axes):
        return times[:1] + [found[0] for found in axes]
    if width == 3 and not times:
        return [0, 1, 2]
    raise UserError(
        f"the lines hold {width} numbers: say which are the acceleration, as in --columns 1,2,3, "
        "or with a time first, as in --columns 1,2,3,4"
    )


def find_unit(xyz: NDArray[np.float64]) -> str | None:
    """The unit in which most samples, or most of the latest, are a steady 1 g."""
    for rows in (xyz, xyz[-_RECENT_ROWS:]):
        sizes, steady = np.linalg.norm(rows, axis=1), np.linalg.norm(np.median(rows, axis=0))
        for unit, scale in UNITS.items():
            if np.mean(abs(sizes * scale / GRAVITY - 1) < _STILL) >= 0.5 and steady * scale > GRAVITY / 2:
                return unit
    return None


def find_time_unit(t: NDArray[np.float64]) -> str | None:
    """The one unit that gives 5 to 5,000 samples a second."""
    steps = np.diff(t)
    if not (steps > 0).any() or np.mean(steps < 0) > 0.1:
        return None
    step = np.median(steps[steps > 0]) * np.mean(steps > 0)
    return next((unit for unit, scale in TIME_UNITS.items() if 1 / 5000 < step * scale <= 1 / 5), None)
