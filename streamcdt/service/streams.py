"""What the rest of the daemon needs of the part that takes samples."""

from collections.abc import Collection
from typing import Protocol

from streamcdt.taps import Reading


class Streams(Protocol):
    async def tap(self, id: str, sensors: Collection[str] | None) -> Reading:
        """As `Taps.read`."""
