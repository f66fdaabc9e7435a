"""`streamcdt classify`: the daemon's events, from files and with no daemon."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamcdt.cli.files import Files, total_bytes
from streamcdt.cli.names import sensor_names
from streamcdt.cli.options import EarlyToo, Json
from streamcdt.cli.output import complain, describe_episode, print_json, print_line, progress_bar
from streamcdt.errors import UserError

if TYPE_CHECKING:
    from streamcdt.events import Early, Episode, Event
    from streamcdt.learning import Classifier


def classify(
    files: Files,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="A model from `train`.")] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Take each file as one episode.")] = False,
    early: EarlyToo = False,
    as_json: Json = False,
) -> None:
    """Find and classify the episodes in recordings."""
    from streamcdt.events import Episode
    from streamcdt.learning import load_model

    if whole and early:
        raise UserError("--early needs episodes that open and close, so it cannot go with --whole")
    classifier = load_model(model).classifier()
    find = _whole_file if whole else _segmented_file
    ids = itertools.count(1)
    failed = False
    with progress_bar("Classifying", total_bytes(files)) as advance:
        for file, sensor in zip(files, sensor_names(files), strict=True):
            found = False
            try:
                for event in find(classifier, sensor, file, advance):
                    if isinstance(event, Episode):
                        found = True
                        message = {**event.message(next(ids), time.time()), "file": file}
                    elif early:
                        message = {**event.message(), "file": file}
                    else:
                        continue
                    if as_json:
                        print_json(message)
                    else:
                        print_line(describe_episode(message, file))
            except (UserError, ValueError) as error:  # the reader names the file; the engine does not
                complain(f"error: {error}" if isinstance(error, UserError) else f"error: {file}: {error}")
                failed = True
            else:
                if not found:
                    complain(f"{file}: no episode; --whole gives a verdict on the file as it is")
    if failed:
        raise typer.Exit(1)


def _whole_file(
    classifier: "Classifier", sensor: str, file: str, advance: Callable[[int], None]
) -> Iterator["Episode | Early"]:
    from streamcdt.engine import classify_whole
    from streamcdt.recordings import read_recording

    recording = read_recording(file)
    advance(total_bytes([file]))
    yield classify_whole(classifier, sensor, recording.t, recording.xyz)


def _segmented_file(
    classifier: "Classifier", sensor: str, file: str, advance: Callable[[int], None]
) -> Iterator["Episode | Early"]:
    from streamcdt.engine import Engine
    from streamcdt.recordings import read_chunks

    engine = Engine(classifier)
    for chunk in read_chunks(file, advance):
        yield from _verdicts(engine.feed_samples(sensor, chunk.t, chunk.xyz), file)
    yield from _verdicts(engine.finish(), file)


def _verdicts(events: Iterable["Event"], file: str) -> Iterator["Episode | Early"]:
    from streamcdt.events import Early, Episode, Status

    for event in events:
        if isinstance(event, Episode | Early):
            yield event
        elif isinstance(event, Status) and event.state not in ("online", "silent"):
            complain(f"{file}: {event.state}: {event.detail}")
