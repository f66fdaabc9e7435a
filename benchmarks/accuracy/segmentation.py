"""Episodes against the labelled spans of uncut streams, and on a sensor that lies still."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from streamcdt.events import Episode
from streamcdt.learning import Span, load_model

from .data import REST, load
from .judging import episodes_of, events_in
from .tables import share, table
from .trials import unseen_take

MATCHED = "matched"
STILL_SENSORS, STILL_SECONDS = 40, 30


@cache
def streams(data: Path) -> list[tuple[Sequence[Span], list[Episode]]]:
    """Nothing in the segmenter is fitted, so no fold is needed."""
    classifier = load_model().classifier()
    return [
        (each.spans, episodes_of(events_in(classifier, each.t, each.xyz))) for each in load(data, "gesture-streams")
    ]


def outcome(span: Span, episodes: Sequence[Episode]) -> str:
    touching = [episode for episode in episodes if _overlap(span, episode) > 0]
    if not touching:
        return "no episode"
    best = max(touching, key=lambda episode: _iou(span, episode))
    if _iou(span, best) >= 0.5:
        return MATCHED
    if best.end - best.start > span.end - span.start:
        return "episode too long"
    return "split" if len(touching) > 1 else "episode too short"


def outcomes(data: Path) -> list[tuple[str, str]]:
    """Each span's label, and what became of it."""
    return [(span.label, outcome(span, episodes)) for spans, episodes in streams(data) for span in spans]


def gestures_matched(data: Path) -> list[bool]:
    return [result == MATCHED for label, result in outcomes(data) if label != REST]


def still_episodes(sensors: int = STILL_SENSORS) -> int:
    classifier = load_model().classifier()
    takes = (unseen_take("rest", 20_000 + number, place="table", seconds=STILL_SECONDS) for number in range(sensors))
    return sum(len(episodes_of(events_in(classifier, take.t, take.xyz))) for take in takes)


def report(data: Path) -> Iterator[str]:
    results = outcomes(data)
    misses = Counter(result for label, result in results if label != REST and result != MATCHED)
    outside = [
        not any(_overlap(span, episode) > 0 for span in spans) for spans, found in streams(data) for episode in found
    ]
    rows = [
        ["gestures matched at IoU 0.5", share(gestures_matched(data))],
        ["the others", ", ".join(f"{result} {count}" for result, count in misses.most_common())],
        ["the same, counting `rest` spans as gestures", share([result == MATCHED for _, result in results])],
        ["episodes", len(outside)],
        ["episodes that touch no span", sum(outside)],
        ["`rest` spans with no episode", share([result == "no episode" for label, result in results if label == REST])],
        [f"episodes from {STILL_SENSORS} simulated sensors lying still for {STILL_SECONDS} s", still_episodes()],
    ]
    yield table(["measure", "result"], rows)


def _overlap(span: Span, episode: Episode) -> float:
    return min(span.end, episode.end) - max(span.start, episode.start)


def _iou(span: Span, episode: Episode) -> float:
    return _overlap(span, episode) / (max(span.end, episode.end) - min(span.start, episode.start))
