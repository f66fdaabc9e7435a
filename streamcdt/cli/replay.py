"""`streamcdt replay`: recordings into a running daemon."""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Annotated

import typer

from streamcdt.cli.files import Files, total_bytes
from streamcdt.cli.names import sensor_names
from streamcdt.cli.options import To, zero_or_more
from streamcdt.cli.output import complain, count, progress_bar
from streamcdt.errors import UserError
from streamcdt.protocol import DEFAULT_LISTEN

if TYPE_CHECKING:
    from streamcdt.recordings import Recording

_SAMPLES_A_STEP = 256  # of the progress bar


def replay(
    files: Files,
    to: To = DEFAULT_LISTEN,
    speed: Annotated[
        float,
        typer.Option(metavar="X", callback=zero_or_more, help="Times real time; 0 is as fast as the daemon takes it."),
    ] = 1.0,
) -> None:
    """Play recordings to a daemon, one sensor a file."""
    from streamcdt.cli.player import connect, play

    faults: list[UserError] = []
    with progress_bar("Replaying", total_bytes(files)) as advance:
        streams = {name: _stream(file, advance, faults) for name, file in zip(sensor_names(files), files, strict=True)}
        with connect(to) as connection:
            samples = play(streams, connection, speed=speed)
    complain(f"Sent {count(samples, 'sample')} from {count(len(files) - len(faults), 'file')} to {to}.")
    if faults:
        raise typer.Exit(1)


def _stream(file: str, advance: Callable[[float], None], faults: list[UserError]) -> Iterator["Recording"]:
    from streamcdt.recordings import Recording, read_chunks

    sizes: list[int] = []

    def until_fault() -> Iterator[Recording]:
        try:
            yield from read_chunks(file, sizes.append)
        except UserError as error:
            complain(f"error: {error}")
            faults.append(error)

    # Reading one chunk ahead closes a short file at once, so that thousands can play together.
    for chunk, _ in pairwise(chain(until_fault(), [None])):
        assert chunk is not None
        size = sizes.pop(0) if sizes else 0
        for first in range(0, len(chunk.t), _SAMPLES_A_STEP):
            step = slice(first, first + _SAMPLES_A_STEP)
            yield Recording(chunk.t[step], chunk.xyz[step])
            advance(size * len(chunk.t[step]) / len(chunk.t))
