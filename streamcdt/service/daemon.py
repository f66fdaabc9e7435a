"""Starting the daemon's parts, and stopping them in an order that loses nothing."""

import asyncio
import contextlib
import socket
from collections.abc import Iterator
from typing import Self

import uvicorn
import zmq
from fastapi import FastAPI

from streamcdt.engine import Engine
from streamcdt.explanation import explain
from streamcdt.learning import load_model
from streamcdt.protocol import GRAVITY
from streamcdt.store import Store

from . import sockets
from .api import create_app
from .ingest import Ingest
from .metrics import Metrics
from .outbox import Outbox
from .rejections import Rejections
from .settings import Settings
from .teacher import Teacher, replay_labels

_HTTP_GRACE_SECONDS = 2


class Daemon:
    """Runs inside `async with`, which returns once packets are being processed, or raises UserError.

    `listen`, `publish` and `http_url` are then the bound addresses. Leaving the block takes the packets already
    received, closes open episodes, and stores and publishes them.
    """

    listen: str
    publish: str
    http_url: str

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._exits = contextlib.AsyncExitStack()
        self._ended = asyncio.Event()
        self._state: str | None = "starting"

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as exits:
            await self._start(exits)
            self._exits = exits.pop_all()
        self._state = None
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._state = "stopping"
        await self._exits.aclose()

    def stop(self) -> None:
        """Make `wait` return."""
        self._ended.set()

    async def wait(self) -> None:
        """Wait for `stop`, or for a part to fail. Leaving the block raises that part's error."""
        await self._ended.wait()

    async def _start(self, exits: contextlib.AsyncExitStack) -> None:
        settings = self.settings
        subscriber, publisher, listener = self._bind(exits)
        model = await asyncio.to_thread(load_model, settings.model, settings.learner)
        store = exits.enter_context(contextlib.closing(Store(settings.data)))
        await asyncio.to_thread(replay_labels, model, store)
        engine = Engine(model.classifier(), max_sensors=settings.max_sensors, idle_seconds=settings.idle_seconds)
        outbox, rejections = Outbox(store, publisher), Rejections()
        teacher = Teacher(model, store, engine, outbox.drift)
        exits.push_async_callback(teacher.close)

        ingest = Ingest(subscriber, engine, outbox, rejections)
        metrics = Metrics(engine, outbox, rejections, ingest.overload)
        server = _HttpServer(create_app(engine, store, teacher, metrics, lambda: self._state or outbox.failure))
        self._supervise(exits, asyncio.create_task(server.serve([listener])))
        exits.callback(setattr, server, "should_exit", True)
        await asyncio.to_thread(_warm_up, engine, ingest)

        # Exits run last to first: ingest finishes, then the outbox empties, then HTTP stops.
        exits.callback(asyncio.create_task(outbox.beat()).cancel)
        self._supervise(exits, asyncio.create_task(outbox.run()))
        exits.callback(outbox.close)
        self._supervise(exits, asyncio.create_task(ingest.run()))
        exits.callback(ingest.stop)
        exits.callback(outbox.hurry)

    def _bind(self, exits: contextlib.AsyncExitStack) -> tuple[sockets.Socket, sockets.Socket, socket.socket]:
        sockets.raise_file_limit()
        context: zmq.Context[sockets.Socket] = zmq.Context()
        exits.push_async_callback(asyncio.to_thread, context.term)
        subscriber = exits.enter_context(sockets.open_subscriber(context, self.settings.listen))
        self.listen = subscriber.get_string(zmq.LAST_ENDPOINT)
        sockets.connect_sensors(subscriber, self.settings.connect)
        publisher = exits.enter_context(sockets.open_publisher(context, self.settings.publish))
        self.publish = publisher.get_string(zmq.LAST_ENDPOINT)
        listener = exits.enter_context(sockets.open_http(self.settings.http))
        self.http_url = sockets.http_url(listener)
        return subscriber, publisher, listener

    def _supervise(self, exits: contextlib.AsyncExitStack, task: asyncio.Task[None]) -> None:
        task.add_done_callback(lambda _: self.stop())
        exits.push_async_callback(asyncio.wait_for, task, None)


def _warm_up(engine: Engine, ingest: Ingest) -> None:
    """Load every kernel now: compiling one later, even in a thread, would hold up the stream."""
    engine.warm_up()
    ingest.warm_up()
    explain(engine.classifier, [(0.0, 0.0, GRAVITY)] * 10)


class _HttpServer(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        super().__init__(
            uvicorn.Config(
                app,
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_graceful_shutdown=_HTTP_GRACE_SECONDS,
            )
        )

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to the program that runs the daemon."""
        yield
