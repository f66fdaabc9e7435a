"""The HTTP server, run inside the daemon's event loop."""

import contextlib
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from .settings import Settings

_HTTP_GRACE_SECONDS = 2


class HttpServer(uvicorn.Server):
    def __init__(self, app: FastAPI, settings: Settings) -> None:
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
