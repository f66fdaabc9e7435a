"""`streamcdt watch`: a running daemon's episodes as they happen."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from streamcdt.cli.options import EarlyToo, From, Http, Json, reachable
from streamcdt.cli.output import complain, describe_episode, print_json, print_line
from streamcdt.errors import UserError
from streamcdt.protocol import DEFAULT_HTTP, DEFAULT_PUBLISH

_PATIENCE_SECONDS = 3.0  # the daemon's heartbeat comes every second


def watch(
    label: Annotated[list[str] | None, typer.Option(metavar="L", help="Only this verdict. Repeatable.")] = None,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="ID", help="First print the stored episodes after this id.")
    ] = None,
    early: EarlyToo = False,
    as_json: Json = False,
    endpoint: From = DEFAULT_PUBLISH,
    http: Http = DEFAULT_HTTP,
) -> None:
    """Print a daemon's episodes as they happen."""
    from streamcdt.cli.api import episodes_after
    from streamcdt.client import Consumer

    labels = {unicodedata.normalize("NFC", name.strip()) for name in label or ()}

    def show(episode: Mapping[str, Any]) -> None:
        if labels and episode["label"] not in labels:
            return
        if as_json:
            print_json(episode)
        else:
            print_line(describe_episode(episode, episode["sensor"]))

    try:
        consumer = Consumer(reachable(endpoint), labels=labels, kinds=("episode", "early") if early else "episode")
    except ValueError as error:
        raise UserError(str(error)) from error
    with consumer:
        try:
            consumer.wait_until_live(_PATIENCE_SECONDS)
        except TimeoutError:
            complain(f"Waiting for a daemon at {endpoint}. Start `streamcdt serve`, or give --from.")
            consumer.wait_until_live(float("inf"))
        complain(f"Watching {endpoint}. Ctrl-C stops.")

        # The subscription is live before the store is read, so an episode may come twice but cannot fall between.
        newest = -1
        if after is not None:
            newest = after
            for episode in episodes_after(http, after):
                show(episode)
                newest = episode["id"]
        for event in consumer:
            if event["kind"] == "early" or event["id"] > newest:
                show(event)
