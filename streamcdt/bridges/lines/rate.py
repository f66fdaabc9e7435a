"""A board's sampling rate, from when its lines arrive."""

from collections import deque
from itertools import pairwise

MEASURE_SECONDS = 2.0
_BURST_SECONDS = 0.01
_AGREEMENT = 0.1
_MIN_POINTS, _MAX_POINTS = 4, 1000

Point = tuple[float, int]  # a time, and the number of lines until then


class RateMeter:
    """A line can come late but never early, so the count's upper envelope has the true slope, whatever the bursts."""

    def __init__(self) -> None:
        self._points: deque[Point] = deque(maxlen=_MAX_POINTS)
        self._lines, self._burst_began = 0, 0.0

    def add(self, now: float, lines: int) -> None:
        self._lines += lines
        if self._points and now - self._burst_began < _BURST_SECONDS:
            self._points.pop()
        else:
            self._burst_began = now
        self._points.append((now, self._lines))

    def rate(self, seconds: float = MEASURE_SECONDS) -> float | None:
        """None until the two halves of a stretch this long agree, which they do not around a pause."""
        points = list(self._points)
        while len(points) >= _MIN_POINTS and points[-1][0] - points[0][0] >= seconds:
            middle = len(points) // 2
            early, whole, late = _slope(points[: middle + 1]), _slope(points), _slope(points[middle:])
            if max(early, whole, late) <= (1 + _AGREEMENT) * min(early, whole, late):
                return whole
            points = points[1 + len(points) // 20 :]
        return None


def _slope(points: list[Point]) -> float:
    """That of the upper convex hull, halfway through the time."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _between(hull[-2], hull[-1]) <= _between(hull[-1], point):
            hull.pop()
        hull.append(point)
    halfway = (points[0][0] + points[-1][0]) / 2
    return next(_between(left, right) for left, right in pairwise(hull) if right[0] >= halfway)


def _between(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / max(right[0] - left[0], 1e-9)
