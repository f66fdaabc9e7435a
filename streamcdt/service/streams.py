"""What the rest of the daemon needs of the part that takes samples."""

from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

from streamcdt.events import Rejected
from streamcdt.learning import Classifier
from streamcdt.taps import Reading


class Census(NamedTuple):
    packets: int
    samples: int
    lost_packets: int
    sensors: int
    online: int
    behind_seconds: float


class Streams(Protocol):
    @property
    def classifier(self) -> Classifier: ...

    def census(self) -> Census: ...

    async def sensors(self, search: str, offset: int, limit: int) -> tuple[list[dict[str, Any]], int]:
        """As `Engine.sensors`, with the number that match."""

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
