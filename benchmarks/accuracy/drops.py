"""The starter model on uncut streams: drops found, swings told from them, and false drops."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streamcdt.events import Episode

from .data import everyday, hours, labelled, name_of
from .held_out import everyday_events, held_out_starter
from .judging import episodes_of, events_in, vote
from .tables import share, table
from .trials import AS_RECORDED, FIRST_SEED, HARDWARE, all_trials


def swings(data: Path, hardware: str = AS_RECORDED) -> tuple[list[bool], int]:
    """Whether each swing's file was called swing, and how many of the files held a drop event."""
    starter, rng = held_out_starter(data), np.random.default_rng(FIRST_SEED)
    change, _ = HARDWARE[hardware]
    files = [
        episodes_of(events_in(starter.classifier_for(swing), *change(swing.t, swing.xyz, rng)))
        for swing in labelled(data, "drop-swing", "swing")
    ]
    called = [vote("swing", episodes).label == "swing" for episodes in files]
    return called, sum(any(episode.label == "drop" for episode in episodes) for episodes in files)


def false_drops(data: Path) -> list[tuple[str, str, Episode]]:
    """Each with its source and its file."""
    return [
        (source, name_of(recording), episode)
        for source, streams in everyday_events(data).items()
        for recording, events in streams
        for episode in episodes_of(events)
        if episode.label == "drop"
    ]


def report(data: Path) -> Iterator[str]:
    rows = []
    for name, trials in all_trials(data).items():
        called, dropped = swings(data, name) if name in HARDWARE else (None, None)
        found, repeated = [trial.found() for trial in trials], sum(trial.repeated() for trial in trials)
        rows.append([name, share(found), repeated, called and share(called), dropped])
    yield table(["recordings", "drops found", "with a second drop event", "swings called swing", "called drop"], rows)

    false = false_drops(data)
    rows = [
        [
            source,
            f"{hours(recordings):.1f}",
            sum(len(episodes_of(events)) for _, events in everyday_events(data)[source]),
            sum(where == source for where, _, _ in false),
        ]
        for source, recordings in everyday(data).items()
    ]
    yield table(["everyday motion", "hours", "episodes", "false drops"], rows)
    if false:
        named = (f"{name} at {episode.start:.0f} s ({episode.confidence:.2f})" for _, name, episode in false[:20])
        yield f"False drops, with their confidence: {', '.join(named)}."
