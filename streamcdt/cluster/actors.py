"""Our actors, by name."""

import asyncio
import contextlib
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError


class Actor:
    """Ray restarts it without limit, and retries no call: only its caller knows which calls are safe to repeat."""

    def __init__(self, plain: type, name: str, *arguments: Any, **options: Any) -> None:
        self.name = f"streamcdt-{name}"  # in this daemon's own namespace
        remote = ray.remote(max_restarts=-1, enable_task_events=False, **options)(plain).options(name=self.name)
        self._create = partial(remote.remote, *arguments)
        self.handle = self._create()

    async def replace_if_ended(self) -> None:
        """Ray does not restart an actor that was ended with `ray.kill`, or that could not be made."""
        with contextlib.suppress(RayError):
            if await find(self.name) is None:
                self.handle = self._create()

    def close(self) -> None:
        ray.kill(self.handle)


async def find(name: str) -> Any:
    """A handle, or None."""
    try:
        return await asyncio.to_thread(ray.get_actor, name)
    except ValueError:
        return None
