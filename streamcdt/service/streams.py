"""What the rest of the daemon needs of the part that takes samples."""

from collections.abc import Collection
from typing import Protocol

from streamcdt.events import Rejected
from streamcdt.taps import Reading


class Streams(Protocol):
    async def tap(self, id: str, sensors: Collection[str] | None) -> Reading:
        """As `Taps.read`."""

    def submit(self, sensor: str, run: int, seq: int, body: bytes) -> None:
        """Take a packet from inside the daemon, as from a reliable sensor that never resends. No bytes are a pause."""

    def reject(self, rejected: Rejected) -> None:
        """Count and log input that never became a packet."""

    def why_closed(self) -> str | None:
        """The reason to turn new input away, if there is one."""

    async def wait_for_room(self) -> None:
        """Await this before each `submit`."""
