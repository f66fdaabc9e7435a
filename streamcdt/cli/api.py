"""Calls a daemon's HTTP API."""

import json
from collections.abc import Iterator
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from streamcdt.cli.options import reachable
from streamcdt.errors import UserError

_TIMEOUT_SECONDS = 30
_PAGE = 1000


def call(address: str, method: str, path: str, body: object = None) -> Any:
    """Return the decoded reply, or raise UserError with the daemon's own reason."""
    base = reachable(address if address.startswith(("http://", "https://")) else f"http://{address}").rstrip("/")
    data = None if body is None else json.dumps(body).encode()
    try:
        request = Request(base + path, data, {"Content-Type": "application/json"}, method=method)
        # A proxy that is set for the web would not find a daemon on this machine.
        with build_opener(ProxyHandler({})).open(request, timeout=_TIMEOUT_SECONDS) as response:
            return json.loads(response.read() or b"null")
    except HTTPError as error:
        raise UserError(_reason(error) or f"{base} answered {error.code} {error.reason}") from error
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise UserError(f"no daemon's API at {base} ({cause}); start `streamcdt serve`, or give --http") from error


def episodes_after(address: str, after: int) -> Iterator[dict[str, Any]]:
    while page := call(address, "GET", f"/api/episodes?after={after}&limit={_PAGE}")["episodes"]:
        yield from page
        after = page[-1]["id"]


def _reason(error: HTTPError) -> str | None:
    try:
        with error:
            detail = json.load(error)["detail"]
        return detail if isinstance(detail, str) else "; ".join(fault["msg"] for fault in detail)
    except (OSError, ValueError, KeyError, TypeError):
        return None
