"""Reads a running daemon's raw samples, through its restarts."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from streamcdt.client.api import Api, ApiError
from streamcdt.errors import UserError

_UNKNOWN, _TOO_MANY = 404, 409


class Tap:
    """A tap on `sensors`, or on all if there are none. `warn` is told of each gap."""

    def __init__(self, api: Api, sensors: list[str], warn: Callable[[str], None]) -> None:
        self.dropped = 0
        self.gaps = 0
        self._api, self._sensors, self._warn = api, sensors, warn
        self._unreachable = False
        try:
            self._route = self._open()
        except ApiError as error:
            if error.status == _UNKNOWN:
                raise UserError(f"{api.url} has no /api/taps: it is an older daemon, or another program") from error
            raise UserError(str(error)) from error

    def read(self) -> list[dict[str, Any]]:
        """Each sensor's `sensor`, `t` and `xyz` since the last call. Nothing while the daemon is away."""
        try:
            reply = self._read_or_reopen()
        except ApiError as error:
            if error.status not in (None, _UNKNOWN, _TOO_MANY) and (error.status or 0) < 500:
                raise UserError(str(error)) from error
            if not self._unreachable:
                self._unreachable = True
                self.gaps += 1
                self._warn(f"lost the daemon at {self._api.url}, so the recording has a gap; trying again")
            return []
        if self._unreachable:
            self._unreachable = False
            self._warn("the daemon is back, and recording goes on")
        if reply["dropped"] and not self.dropped:
            self._warn("samples come faster than they are saved, so the recording has gaps; choose fewer with --sensor")
        self.dropped += reply["dropped"]
        return [piece for piece in reply["sensors"] if piece["t"]]

    def close(self) -> None:
        if not self._unreachable:
            with suppress(ApiError):  # it lapses by itself
                self._api.call("DELETE", self._route)

    def _open(self) -> str:
        return f"/api/taps/{self._api.call('POST', '/api/taps', {'sensors': self._sensors})['tap']}"

    def _read_or_reopen(self) -> Any:
        try:
            return self._api.call("GET", self._route)
        except ApiError as error:
            if error.status != _UNKNOWN:
                raise
        self._route = self._open()
        if not self._unreachable:
            self.gaps += 1
            self._warn("the daemon restarted or this command was held up, so the recording has a gap")
        return {"sensors": [], "dropped": 0}
